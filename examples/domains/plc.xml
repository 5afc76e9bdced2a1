<!-- A Linux guest that has half of a core: 5 ms in every 10 ms. -->
<domain type="kvm">
  <name>plc</name>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1" budget="5ms" period="10ms"/>
  </metadata>
  <memory unit="MiB">128</memory>
  <memoryBacking><locked/></memoryBacking>
  <vcpu>1</vcpu>
  <os>
    <type arch="x86_64" machine="pc">hvm</type>
    <kernel>/var/lib/tt-vm/guests/bzImage</kernel>
    <initrd>/var/lib/tt-vm/guests/progress.cpio</initrd>
    <cmdline>console=ttyS0 loglevel=5 batch=8</cmdline>
  </os>
  <features><acpi/></features>
  <devices>
    <serial type="file"><source path="/var/log/plc.console"/></serial>
    <controller type="usb" model="none"/>
    <memballoon model="none"/>
  </devices>
</domain>
