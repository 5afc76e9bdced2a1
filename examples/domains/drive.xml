<!-- A fixed place in the timetable: the deadline equals the budget, so on core 3 the
     guest runs from 1 ms to 1.6 ms of each period, 300 times a second. -->
<domain type="kvm">
  <name>drive</name>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1"
                 budget="600us" period="300Hz" offset="1ms" deadline="600us" cores="3"/>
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
