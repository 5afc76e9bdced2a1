<!-- A fixed place in the timetable: the deadline equals the budget, so on core 3 the
     guest runs from 40 ms to 80 ms of every 200 ms. -->
<domain type="kvm">
  <name>relay</name>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1"
                 budget="40ms" period="200ms" offset="40ms" deadline="40ms" cores="3"/>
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
