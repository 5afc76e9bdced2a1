<!-- A motion controller, whose two vCPUs run together at 1 kHz. -->
<domain type="kvm">
  <name>b-motion</name>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1"
                 budget="400us" period="1ms" gang="yes" keep="yes"/>
  </metadata>
  <memory unit="MiB">16</memory>
  <vcpu>2</vcpu>
  <os>
    <type arch="x86_64" machine="pc">hvm</type>
    <loader type="rom">/var/lib/tt-vm/guests/spin.rom</loader>
  </os>
  <devices>
    <controller type="usb" model="none"/>
    <memballoon model="none"/>
  </devices>
</domain>
