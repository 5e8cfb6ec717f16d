#include "codecs/iodd/standard.h"

namespace sluice::iodd {
namespace {

constexpr int64_t kFirstUnitCode = 1000;

// The symbols of the unit codes that IO-Link shares with PROFIBUS PA, ten to a row.
constexpr std::string_view kUnitRows[] = {
    /* 1000 */ "K|°C|°F|°R|rad|°|'|\"|gon|r",
    /* 1010 */ "m|km|cm|mm|µm|nm|pm|Å|ft|in",
    /* 1020 */ "yd|mile|nautical mile|m²|km²|cm²|dm²|mm²|a|ha",
    /* 1030 */ "in²|ft²|yd²|mile²|m³|dm³|cm³|mm³|L|cl",
    /* 1040 */ "ml|hl|in³|ft³|yd³|mile³|pint|quart|gal|Imp.gal",
    /* 1050 */ "bushel|bbl|bbl (liq)|ft³ std.|s|ks|ms|µs|min|h",
    /* 1060 */ "d|m/s|mm/s|m/h|km/h|knot|in/s|ft/s|yd/s|in/min",
    /* 1070 */ "ft/min|yd/min|in/h|ft/h|yd/h|mi/h|m/s²|Hz|THz|GHz",
    /* 1080 */ "MHz|kHz|1/s|1/min|r/s|rpm|rad/s|1/s²|kg|g",
    /* 1090 */ "mg|Mg|t|oz|lb|tn. sh.|tn. l.|kg/m³|Mg/m³|kg/dm³",
    /* 1100 */ "g/cm³|g/m³|t/m³|kg/L|g/ml|g/L|lb/in³|lb/ft³|lb/gal|tn. sh./yd³",
    /* 1110 */ "°Twad|°Baum (hv)|°Baum (lt)|°API|SGU|kg/m|mg/m|tex|kg·m²|kg·m/s",
    /* 1120 */ "N|MN|kN|mN|µN|kg·m²/s|N·m|MN·m|kN·m|mN·m",
    /* 1130 */ "Pa|GPa|MPa|kPa|mPa|µPa|hPa|bar|mbar|torr",
    /* 1140 */ "atm|psi|psia|psig|gf/cm²|kgf/cm²|inH2O|inH2O (4 °C)|inH2O (68 °F)|mmH2O",
    /* 1150 */
    "mmH2O (4 °C)|mmH2O (68 °F)|ftH2O|ftH2O (4 °C)|ftH2O (68 °F)|inHg|inHg (0 °C)|mmHg|mmHg (0 "
    "°C)|Pa·s",
    /* 1160 */ "m²/s|P|cP|St|cSt|N/m|mN/m|J|EJ|PJ",
    /* 1170 */ "TJ|GJ|MJ|kJ|mJ|W·h|TW·h|GW·h|MW·h|kW·h",
    /* 1180 */ "cal|kcal|Mcal|Btu|datherm|ft·lbf|W|TW|GW|MW",
    /* 1190 */ "kW|mW|µW|nW|pW|Mcal/h|MJ/h|Btu/h|hp|W/(m·K)",
    /* 1200 */ "W/(m²·K)|m²·K/W|J/K|kJ/K|J/(kg·K)|kJ/(kg·K)|J/kg|MJ/kg|kJ/kg|A",
    /* 1210 */ "kA|mA|µA|nA|pA|C|MC|kC|µC|nC",
    /* 1220 */ "pC|A·h|C/m³|C/mm³|C/cm³|kC/m³|mC/m³|µC/m³|C/m²|C/mm²",
    /* 1230 */ "C/cm²|kC/m²|mC/m²|µC/m²|V/m|MV/m|kV/m|V/cm|mV/m|µV/m",
    /* 1240 */ "V|MV|kV|mV|µV|F|mF|µF|nF|pF",
    /* 1250 */ "F/m|µF/m|nF/m|pF/m|C·m|A/m²|MA/m²|A/cm²|kA/m²|A/m",
    /* 1260 */ "kA/m|A/cm|T|mT|µT|nT|Wb|mWb|Wb/m|kWb/m",
    /* 1270 */ "H|mH|µH|nH|pH|H/m|µH/m|nH/m|A·m²|N·m²/A",
    /* 1280 */ "Wb·m|Ω|GΩ|MΩ|kΩ|mΩ|µΩ|S|kS|mS",
    /* 1290 */ "µS|Ω·m|GΩ·m|MΩ·m|kΩ·m|Ω·cm|mΩ·m|µΩ·m|nΩ·m|S/m",
    /* 1300 */ "MS/m|kS/m|mS/cm|µS/mm|1/H|sr|W/sr|W/(sr·m²)|W/m²|lm",
    /* 1310 */ "lm·s|lm·h|lm/m²|lm/W|lx|lx·s|cd|cd/m²|g/s|g/min",
    /* 1320 */ "g/h|g/d|kg/s|kg/min|kg/h|kg/d|t/s|t/min|t/h|t/d",
    /* 1330 */
    "lb/s|lb/min|lb/h|lb/d|tn. sh./s|tn. sh./min|tn. sh./h|tn. sh./d|tn. l./s|tn. l./min",
    /* 1340 */ "tn. l./h|tn. l./d|%|% sol/wt|% sol/vol|% stm qual|°Plato|m³/s|m³/min|m³/h",
    /* 1350 */ "m³/d|L/s|L/min|L/h|L/d|Ml/d|ft³/s|ft³/min|ft³/h|ft³/d",
    /* 1360 */
    "ft³/min std.|ft³/h std.|gal/s|gal/min|gal/h|gal/d|Mgal/d|Imp.gal/s|Imp.gal/min|Imp.gal/h",
    /* 1370 */ "Imp.gal/d|bbl/s|bbl/min|bbl/h|bbl/d|kW/m²|mW/m²|µW/m²|pW/m²|Pa·s/m³",
    /* 1380 */ "N·s/m|Pa·s/m|B|dB|mol|kmol|mmol|µmol|kg/mol|g/mol",
    /* 1390 */ "m³/mol|dm³/mol|cm³/mol|L/mol|J/mol|kJ/mol|J/(mol·K)|mol/m³|mol/dm³|mol/L",
    /* 1400 */ "mol/kg|mmol/kg|Bq|MBq|kBq|Bq/kg|kBq/kg|MBq/kg|Gy|mGy",
    /* 1410 */ "rad|Sv|mSv|rem|C/kg|mC/kg|R|1/J·m³||m³/C",
    /* 1420 */ "V/K|mV/K|pH|ppm|ppb|ppth|°Brix|°Ball|proof/vol|proof/mass",
    /* 1430 */ "lb/Imp.gal|kcal/s|kcal/min|kcal/h|kcal/d|Mcal/s|Mcal/min|Mcal/d|kJ/s|kJ/min",
    /* 1440 */ "kJ/h|kJ/d|MJ/s|MJ/min|MJ/d|Btu/s|Btu/min|Btu/d|µgal/s|mgal/s",
    /* 1450 */ "kgal/s|Mgal/s|µgal/min|mgal/min|kgal/min|Mgal/min|µgal/h|mgal/h|kgal/h|Mgal/h",
    /* 1460 */
    "µgal/d|mgal/d|kgal/d|µImp.gal/s|mImp.gal/s|kImp.gal/s|MImp.gal/s|µImp.gal/min|mImp.gal/"
    "min|kImp.gal/min",
    /* 1470 */
    "MImp.gal/min|µImp.gal/h|mImp.gal/h|kImp.gal/h|MImp.gal/h|µImp.gal/d|mImp.gal/d|kImp.gal/"
    "d|MImp.gal/d|µbbl/s",
    /* 1480 */ "mbbl/s|kbbl/s|Mbbl/s|µbbl/min|mbbl/min|kbbl/min|Mbbl/min|µbbl/h|mbbl/h|kbbl/h",
    /* 1490 */ "Mbbl/h|µbbl/d|mbbl/d|kbbl/d|Mbbl/d|µm³/s|mm³/s|km³/s|Mm³/s|µm³/min",
    /* 1500 */ "mm³/min|km³/min|Mm³/min|µm³/h|mm³/h|km³/h|Mm³/h|µm³/d|mm³/d|km³/d",
    /* 1510 */ "Mm³/d|cm³/s|cm³/min|cm³/h|cm³/d|kcal/kg|Btu/lb|kl|kl/min|kl/h",
    /* 1520 */ "kl/d|||||||||",
    /* 1530 */ "|||||||||",
    /* 1540 */ "|||||||||",
    /* 1550 */ "|S/cm|µS/cm|mS/m|µS/m|MΩ·cm|kΩ·cm|wt%|mg/L|µg/L",
    /* 1560 */ "% sat|vpm|%vol|ml/min|mg/dm³||mg/m³|ct|lb (tr)|oz (tr)",
    /* 1570 */ "fl oz (U.S.)||af|m³ normal|L normal|m³ std.|L std.|ml/s|ml/h|ml/d",
    /* 1580 */
    "af/s|af/min|af/h|af/d|fl oz (U.S.)/s|fl oz (U.S.)/min|fl oz (U.S.)/h|fl oz (U.S.)/d|m³/s "
    "normal|m³/min normal",
    /* 1590 */
    "m³/h normal|m³/d normal|L/s normal|L/min normal|L/h normal|L/d normal|m³/s std.|m³/min "
    "std.|m³/h std.|m³/d std.",
    /* 1600 */ "L/s std.|L/min std.|L/h std.|L/d std.|ft³/s std.|ft³/d std.|oz/s|oz/min|oz/h|oz/d",
    /* 1610 */ "Paa|Pag|GPaa|GPag|MPaa|MPag|kPaa|kPag|mPaa|mPag",
    /* 1620 */ "µPaa|µPag|hPaa|hPag|gf/cm²a|gf/cm²g|kgf/cm²a|kgf/cm²g|SD4 °C|SD15 °C",
    /* 1630 */ "SD20 °C|PS|ppt|hl/s|hl/min|hl/h|hl/d|bbl (liq)/s|bbl (liq)/min|bbl (liq)/h",
    /* 1640 */
    "bbl (liq)/d|bbl (fed)|bbl (fed)/s|bbl (fed)/min|bbl (fed)/h|bbl (fed)/d|var|kvar|Mvar|var·h",
    /* 1650 */ "kvar·h|Mvar·h|VA|kVA|MVA|VA·h|kVA·h|MVA·h|g|mg",
    /* 1660 */ "µg|B|kB|MB|GB|TB|KiB|MiB|GiB|TiB",
    /* 1670 */ "m/s³|nS/m|mH2O|mH2O (4 °C)|mH2O (68 °F)|B/s|kB/s|MB/s|GB/s|TB/s",
    /* 1680 */ "KiB/s|MiB/s|GiB/s|TiB/s|bit/s|kbit/s|Mbit/s|Gbit/s|Tbit/s|dBm",
    /* 1690 */ "dBµV|°/s|°/s²|rad/s²|bit|kbit|Mbit|Gbit|µm/m|mV/V",
    /* 1700 */ "g·cm²|°/s³|mm/s²|%/K|°Ctd|m/(s·K)|kg/L normal|1/K|1/K²|kg/m³ normal",
};

}  // namespace

std::string_view UnitSymbol(int64_t code) {
  if (code < kFirstUnitCode || code >= kFirstUnitCode + 10 * std::ssize(kUnitRows)) return {};
  std::string_view row = kUnitRows[(code - kFirstUnitCode) / 10];
  for (int64_t skipped = 0; skipped < code % 10; ++skipped) row.remove_prefix(row.find('|') + 1);
  return row.substr(0, row.find('|'));
}

}  // namespace sluice::iodd
