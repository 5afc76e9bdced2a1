<!-- A logger, which may wait until there is room. -->
<domain type="kvm">
  <name>a-logger</name>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1"
                 budget="10ms" period="100ms"/>
  </metadata>
  <memory unit="MiB">16</memory>
  <vcpu>1</vcpu>
  <os>
    <type arch="x86_64" machine="pc">hvm</type>
    <loader type="rom">/var/lib/tt-vm/guests/spin.rom</loader>
  </os>
  <devices>
    <controller type="usb" model="none"/>
    <memballoon model="none"/>
  </devices>
</domain>
