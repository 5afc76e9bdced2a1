<domain><name>a</name><uuid>5f1c0a52-7d53-4c1b-9f0e-1d2c3b4a5968</uuid><iothreads>2</iothreads>
<metadata><schedule xmlns="urn:tt-vm:schedule:1" budget="1slot" period="5slots"><io budget="1slot" period="4slots"/></schedule></metadata>
<devices><vsock/><interface type="bridge"><model type="virtio"/><driver queues="2"/></interface></devices></domain>
