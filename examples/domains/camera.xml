<!-- An ordinary domain, for `tt-vm add`. -->
<domain type="kvm">
  <name>camera</name>
  <memory unit="MiB">16</memory>
  <memoryBacking><locked/></memoryBacking>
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
