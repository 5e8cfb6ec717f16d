// Reads a ua-data or ua-metadata message, and prints what node-opcua makes of its values.
const assert = require("assert");
const ua = require("node-opcua-json");
const { DataType } = require("node-opcua-variant");
require("node-opcua-types");

const message = JSON.parse(require("fs").readFileSync(0, "utf8"));

function plain(variant) {
  const { dataType, value } = variant;
  if (dataType === DataType.Int64) return String(BigInt.asIntN(64, (BigInt(value[0]) << 32n) + BigInt(value[1])));
  return ArrayBuffer.isView(value) ? Array.from(value) : value;
}

function dataValue(json) {
  const isCurrent = "UaType" in json || typeof json.Status === "object";
  const decoded = (isCurrent ? ua.opcuaJsonDecodeDataValue105 : ua.opcuaJsonDecodeDataValue104)(json, null, []);
  // Its DataValue decoder takes 0 and false for no value.
  const variant = "UaType" in json ? ua.opcuaJsonDecodeVariant105(json, null, []) : decoded.value;
  assert.deepStrictEqual(json.Status, json.StatusCode);
  const bits = decoded.statusCode.value & 0xffff;
  return {
    ...(bits && { bits }),
    type: DataType[variant.dataType],
    value: plain(variant),
    status: decoded.statusCode.name.split("#")[0],
    ts: decoded.sourceTimestamp.getTime(),
  };
}

// It wants a structure's fields under UaBody, where the standard has them beside UaTypeId.
function property({ Key, Value }) {
  const wrap = (each) => (each.UaTypeId ? { UaTypeId: each.UaTypeId, UaBody: each } : each);
  if (Value.UaType === 22) Value.Value = Array.isArray(Value.Value) ? Value.Value.map(wrap) : wrap(Value.Value);
  return [Key.Name ?? Key, plain(ua.opcuaJsonDecodeVariant(Value, null, []))];
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

console.log(
  JSON.stringify(
    message.MetaData
      ? Object.fromEntries(message.MetaData.Fields.map((f) => [f.Name, Object.fromEntries(f.Properties.map(property))]))
      : message.Messages.map((each) => mapValues(each.Payload, dataValue)),
  ),
);
