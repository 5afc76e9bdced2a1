<!-- A protection relay, which answers within 1 ms. -->
<domain type="kvm">
  <name>a-relay</name>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1"
                 trigger="event" budget="500us" deadline="1ms" period="4ms" keep="yes">
      <tt:io budget="100us" deadline="250us" period="1ms"/>
    </tt:schedule>
  </metadata>
  <memory unit="MiB">16</memory>
  <vcpu>1</vcpu>
  <iothreads>1</iothreads>
  <os>
    <type arch="x86_64" machine="pc">hvm</type>
    <loader type="rom">/var/lib/tt-vm/guests/spin.rom</loader>
  </os>
  <devices>
    <controller type="usb" model="none"/>
    <memballoon model="none"/>
  </devices>
</domain>
