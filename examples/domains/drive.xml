<!-- A fixed place in the timetable: the deadline equals the budget, so on core 3 the
     guest runs from 2 ms to 4 ms of every 10 ms. -->
<domain type="kvm">
  <name>drive</name>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1"
                 budget="2ms" period="10ms" offset="2ms" deadline="2ms" cores="3"/>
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
