<domain type="kvm">
  <name>nova</name>
  <uuid>5d1f7a52-0c3e-4b68-9a41-000000000004</uuid>
  <metadata>
    <nova:instance xmlns:nova="http://openstack.org/xmlns/libvirt/nova/1.1">
      <nova:flavor name="tt.small"/>
    </nova:instance>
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
