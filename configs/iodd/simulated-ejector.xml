<?xml version="1.0" encoding="UTF-8"?>
<!-- The vacuum ejector that `sluice simulate` plays. Only the parts that Sluice reads are here. -->
<IODevice xmlns="http://www.io-link.com/IODD/2010/10"
          xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <DocumentInfo version="V1.0" releaseDate="2026-12-21" copyright="The Sluice authors"/>
  <ProfileBody>
    <DeviceIdentity vendorId="65535" deviceId="9002" vendorName="Sluice">
      <DeviceName textId="device"/>
    </DeviceIdentity>
    <DeviceFunction>
      <DatatypeCollection>
        <Datatype id="vacuum" xsi:type="UIntegerT" bitLength="16">
          <ValueRange lowerValue="0" upperValue="1000"/>
          <SingleValue value="65535"><Name textId="no-data"/></SingleValue>
        </Datatype>
      </DatatypeCollection>
      <VariableCollection>
        <StdVariableRef id="V_VendorName"/>
        <StdVariableRef id="V_ProductName"/>
        <StdVariableRef id="V_FirmwareRevision"/>
        <Variable id="V_Vacuum" index="64" accessRights="ro">
          <DatatypeRef datatypeId="vacuum"/>
          <Name textId="vacuum"/>
        </Variable>
        <Variable id="V_Threshold" index="100" accessRights="rw" defaultValue="550">
          <DatatypeRef datatypeId="vacuum"/>
          <Name textId="threshold"/>
        </Variable>
        <Variable id="V_Cycles" index="140" accessRights="ro">
          <Datatype xsi:type="UIntegerT" bitLength="32"/>
          <Name textId="cycles"/>
        </Variable>
      </VariableCollection>
      <ProcessDataCollection>
        <ProcessData id="data">
          <ProcessDataIn id="in" bitLength="24">
            <Datatype xsi:type="RecordT" bitLength="24">
              <RecordItem subindex="1" bitOffset="8">
                <DatatypeRef datatypeId="vacuum"/>
                <Name textId="vacuum"/>
              </RecordItem>
              <RecordItem subindex="2" bitOffset="1">
                <SimpleDatatype xsi:type="BooleanT">
                  <SingleValue value="false"><Name textId="absent"/></SingleValue>
                  <SingleValue value="true"><Name textId="present"/></SingleValue>
                </SimpleDatatype>
                <Name textId="part"/>
              </RecordItem>
              <RecordItem subindex="3" bitOffset="0">
                <SimpleDatatype xsi:type="BooleanT"/>
                <Name textId="sucking"/>
              </RecordItem>
            </Datatype>
          </ProcessDataIn>
          <ProcessDataOut id="out" bitLength="8">
            <Datatype xsi:type="RecordT" bitLength="8">
              <RecordItem subindex="1" bitOffset="0">
                <SimpleDatatype xsi:type="BooleanT"/>
                <Name textId="suck"/>
              </RecordItem>
              <RecordItem subindex="2" bitOffset="1">
                <SimpleDatatype xsi:type="BooleanT"/>
                <Name textId="blow"/>
              </RecordItem>
            </Datatype>
          </ProcessDataOut>
        </ProcessData>
      </ProcessDataCollection>
      <EventCollection>
        <Event code="6154" type="Warning"><Name textId="leak"/></Event>
      </EventCollection>
      <UserInterface>
        <ProcessDataRefCollection>
          <ProcessDataRef processDataId="in">
            <ProcessDataRecordItemInfo subindex="1" gradient="0.1" unitCode="1133"/>
          </ProcessDataRef>
        </ProcessDataRefCollection>
        <MenuCollection>
          <Menu id="main">
            <VariableRef variableId="V_Vacuum" gradient="0.1" unitCode="1133"/>
            <VariableRef variableId="V_Threshold" gradient="0.1" unitCode="1133"/>
          </Menu>
        </MenuCollection>
        <ObserverRoleMenuSet><ParameterMenu menuId="main"/></ObserverRoleMenuSet>
      </UserInterface>
    </DeviceFunction>
  </ProfileBody>
  <ExternalTextCollection>
    <PrimaryLanguage xml:lang="en">
      <Text id="device" value="Simulated ejector"/>
      <Text id="vacuum" value="Vacuum"/>
      <Text id="no-data" value="No data"/>
      <Text id="threshold" value="Part present from"/>
      <Text id="cycles" value="Cycles"/>
      <Text id="part" value="Part"/>
      <Text id="absent" value="Absent"/>
      <Text id="present" value="Present"/>
      <Text id="sucking" value="Sucking"/>
      <Text id="suck" value="Suck"/>
      <Text id="blow" value="Blow off"/>
      <Text id="leak" value="Suction cup leaks"/>
    </PrimaryLanguage>
    <Language xml:lang="de">
      <Text id="vacuum" value="Unterdruck"/>
    </Language>
  </ExternalTextCollection>
</IODevice>
