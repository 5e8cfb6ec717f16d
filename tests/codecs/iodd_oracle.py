"""Works out from an IODD's XML alone what random process data means.

Usage: iodd_oracle.py FILE. Prints one JSON case a line: "settings" (index to hex), "point", "hex"
and "fields". It shares no code and no method with Sluice: data is one big integer, scales are
exact decimals, and a menu counts only if all its conditions hold.
"""

import json
import math
import random
import struct
import sys
from decimal import Decimal
from xml.etree import ElementTree

root = ElementTree.parse(sys.argv[1]).getroot()
for element in root.iter():
    element.tag = element.tag.split("}")[-1]
TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"
texts = {t.get("id"): t.get("value").strip() for t in root.iterfind(".//PrimaryLanguage/Text")}
by_id = {e.get("id"): e for tag in ("Datatype", "Variable", "Menu") for e in root.iter(tag)}


def name(node):
    return None if node.find("Name") is None else texts[node.find("Name").get("textId")] or None


def type_of(node):
    reference = node.find("DatatypeRef")
    if reference is not None:
        return by_id[reference.get("datatypeId")]
    return next(child for child in node if child.tag.endswith("Datatype"))


def holds(condition, settings):
    if condition is None:
        return True
    variable = condition.get("variableId")
    value = settings.get(variable, by_id[variable].get("defaultValue", "0"))
    return value == condition.get("value")


def shown(menu, settings):
    for entry in by_id[menu]:
        if entry.tag != "MenuRef":
            yield entry
        elif holds(entry.find("Condition"), settings):
            yield from shown(entry.get("menuId"), settings)


def scale_of(data, subindex, settings):
    entries = root.findall(f".//ProcessDataRef[@processDataId='{data.get('id')}']/*")
    for top in root.iterfind(".//UserInterface/*/*[@menuId]"):
        entries += [e for e in shown(top.get("menuId"), settings)
                    if e.get("variableId", "").startswith("V_" + data.tag)]
    for entry in entries:
        if entry.get("subindex", "0") == subindex and {"gradient", "unitCode"} & set(entry.attrib):
            return entry
    return {}


def field(data, item, number, settings):
    kind = type_of(item)
    bits = {"BooleanT": 1, "Float32T": 32}.get(kind.get(TYPE)) or int(kind.get("bitLength"))
    raw = number >> int(item.get("bitOffset", 0)) & (1 << bits) - 1
    if kind.get(TYPE) == "IntegerT" and raw >> bits - 1:
        raw -= 1 << bits
    if kind.get(TYPE) == "Float32T":
        raw = struct.unpack(">f", raw.to_bytes(4, "big"))[0]
    if kind.get(TYPE) == "BooleanT":
        raw = bool(raw)
    state = next((name(s) for s in kind.iter("SingleValue")
                  if s.get("value") == str(raw).lower()), None)
    ranges = [(float(r.get("lowerValue")), float(r.get("upperValue")))
              for r in kind.iter("ValueRange")]
    scale = scale_of(data, item.get("subindex", "0"), settings)
    if not math.isfinite(raw) or (state and ranges and not any(a <= raw <= b for a, b in ranges)):
        value = None
    elif isinstance(raw, bool):
        value = raw
    else:
        value = float(Decimal(raw) * Decimal(scale.get("gradient", 1))
                      + Decimal(scale.get("offset", 0)))
    return {"name": name(item), "value": value, "state": state, "unit": scale.get("unitCode")}


def cases(data, settings):
    kind = type_of(data)
    items = kind.findall("RecordItem") or [data]
    size = (int(data.get("bitLength")) + 7) // 8
    numbers = [0, 256 ** size - 1] + [random.getrandbits(8 * size) for _ in range(20)]
    numbers += [int(single.get("value")) % (1 << int(type_of(item).get("bitLength")))
                << int(item.get("bitOffset", 0))
                for item in items if type_of(item).get("bitLength")
                for single in type_of(item).iter("SingleValue")][:20]
    point = "pdin" if data.tag == "ProcessDataIn" else "pdout"
    for number in numbers:
        yield {"settings": {by_id[v].get("index"): f"{int(x):02X}" for v, x in settings.items()},
               "point": point,
               "hex": number.to_bytes(size, "big").hex().upper(),
               "fields": {f"{point}.{item.get('subindex', 0)}": field(data, item, number, settings)
                          for item in items}}


random.seed(1)
choices = {(c.get("variableId"), c.get("value")) for c in root.iter("Condition")
           if c.get("subindex") is None and c.get("value").isdigit()
           and type_of(by_id[c.get("variableId")]).get("bitLength") == "8"}
for chosen in [{}] + [dict([choice]) for choice in sorted(choices)]:
    for layout in root.iter("ProcessData"):
        for direction in layout if holds(layout.find("Condition"), chosen) else []:
            for case in cases(direction, chosen) if direction.tag != "Condition" else []:
                print(json.dumps(case))
