<!-- A guest that answers packets. Its vhost worker gets a reservation too.
     It needs the bridge br0. -->
<domain type="kvm">
  <name>bay</name>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1"
                 trigger="event" budget="700us" deadline="1ms" period="2ms">
      <tt:io budget="400us" deadline="1500us" period="2ms"/>
    </tt:schedule>
  </metadata>
  <memory unit="MiB">128</memory>
  <vcpu>1</vcpu>
  <os>
    <type arch="x86_64" machine="pc">hvm</type>
    <kernel>/var/lib/tt-vm/guests/bzImage</kernel>
    <initrd>/var/lib/tt-vm/guests/network.cpio</initrd>
    <cmdline>console=ttyS0 loglevel=5 address=10.9.0.2</cmdline>
  </os>
  <features><acpi/></features>
  <devices>
    <interface type="bridge">
      <source bridge="br0"/>
      <model type="virtio"/>
      <rom enabled="no"/>
    </interface>
    <serial type="file"><source path="/var/log/bay.console"/></serial>
    <controller type="usb" model="none"/>
    <memballoon model="none"/>
  </devices>
</domain>
