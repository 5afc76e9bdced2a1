<!-- A Linux guest that gets its budget when it wakes. Up to 4 ms of work in any 10 ms is done
     within 5 ms. -->
<domain type="kvm">
  <name>relay</name>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1"
                 trigger="event" budget="4ms" deadline="5ms" period="10ms" cores="2"/>
  </metadata>
  <memory unit="MiB">128</memory>
  <vcpu>1</vcpu>
  <os>
    <type arch="x86_64" machine="pc">hvm</type>
    <kernel>/var/lib/tt-vm/guests/bzImage</kernel>
    <initrd>/var/lib/tt-vm/guests/respond.cpio</initrd>
    <cmdline>console=ttyS0 loglevel=5</cmdline>
  </os>
  <features><acpi/></features>
  <devices>
    <serial type="file"><source path="/var/log/relay.console"/></serial>
    <controller type="usb" model="none"/>
    <memballoon model="none"/>
  </devices>
</domain>
