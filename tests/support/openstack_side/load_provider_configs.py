"""Prints what nova-compute's loader makes of each folder of provider configs."""

import json
import sys

from nova.compute import provider_config

print(json.dumps([provider_config.get_provider_configs(folder) for folder in sys.argv[1:]]))
