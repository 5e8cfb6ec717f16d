#include "codecs/opcua/units.h"

#include <string>

#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>

#include "codecs/text/ascii.h"

namespace sluice::opcua {
namespace {

// Each UNECE Recommendation 20 code, then its spellings once Simplified.
constexpr std::string_view kUnits[] = {"KEL K kelvin",
                                       "CEL °C degC ℃ celsius",
                                       "FAH °F degF",
                                       "DD ° deg",
                                       "C81 rad",
                                       "P1 % pct percent %RH",
                                       "MTR m metre metres meter meters mAOD",
                                       "KMT km",
                                       "CMT cm",
                                       "MMT mm",
                                       "4H um",
                                       "C45 nm",
                                       "FOT ft",
                                       "INH in",
                                       "MTK m2",
                                       "MTQ m3",
                                       "CMQ cm3",
                                       "LTR l L litre litres liter liters",
                                       "MLT ml mL",
                                       "HLT hl",
                                       "K6 kl kL",
                                       "MAL Ml ML",
                                       "GLL gal",
                                       "SEC s sec seconds",
                                       "C26 ms",
                                       "B98 us",
                                       "MIN min minutes",
                                       "HUR h hr hours",
                                       "DAY d days",
                                       "MTS m/s",
                                       "C16 mm/s",
                                       "M60 m/h",
                                       "KMH km/h",
                                       "2X m/min",
                                       "FS ft/s",
                                       "IU in/s",
                                       "H67 mm/h",
                                       "MSK m/s2",
                                       "HTZ Hz",
                                       "KHZ kHz",
                                       "MHZ MHz",
                                       "RPM rpm RPM r/min",
                                       "KGM kg",
                                       "GRM g",
                                       "MGM mg",
                                       "TNE t",
                                       "LBR lb",
                                       "KMQ kg/m3",
                                       "GL g/l g/L",
                                       "M1 mg/l mg/L",
                                       "H29 ug/l ug/L",
                                       "NEW N",
                                       "B47 kN",
                                       "NU Nm",
                                       "PAL Pa",
                                       "KPA kPa",
                                       "MPA MPa",
                                       "A97 hPa",
                                       "BAR bar Bar barg",
                                       "MBR mbar mBar",
                                       "UA torr Torr",
                                       "ATM atm",
                                       "PS psi PSI psig psia",
                                       "F79 inHg",
                                       "HN mmHg",
                                       "HP mmH2O",
                                       "N23 mH2O mWC mwc",
                                       "F78 inH2O",
                                       "K24 ftH2O",
                                       "JOU J",
                                       "KJO kJ",
                                       "WHR Wh",
                                       "KWH kWh",
                                       "MWH MWh",
                                       "WTT W",
                                       "KWT kW",
                                       "MAW MW",
                                       "C31 mW",
                                       "D46 VA",
                                       "KVA kVA",
                                       "KVR kvar kVAr",
                                       "AMP A amps",
                                       "4K mA",
                                       "B84 uA",
                                       "AMH Ah",
                                       "VLT V volts",
                                       "2Z mV",
                                       "KVT kV",
                                       "OHM Ω ohm",
                                       "B49 kΩ",
                                       "B75 MΩ",
                                       "D10 S/m",
                                       "G42 uS/cm",
                                       "H61 mS/cm",
                                       "LUX lx lux",
                                       "2N dB",
                                       "DBM dBm",
                                       "59 ppm",
                                       "61 ppb",
                                       "Q30 pH",
                                       "NTU NTU",
                                       "KGS kg/s",
                                       "F31 kg/min",
                                       "E93 kg/h",
                                       "E18 t/h",
                                       "MQS m3/s cumecs",
                                       "G53 m3/min",
                                       "MQH m3/h m3/hr",
                                       "G52 m3/d m3/day",
                                       "G51 l/s L/s lps",
                                       "L2 l/min L/min",
                                       "E32 l/h L/h l/hr",
                                       "LD l/d L/d",
                                       "41 ml/min",
                                       "2L ft3/min cfm",
                                       "G2 gal/min gpm",
                                       "G50 gal/h",
                                       "GB gal/d"};

std::string Simplified(std::string_view unit) {
  return absl::StrReplaceAll(ToAbsl(unit), {{"³", "3"},
                                            {"²", "2"},
                                            {"₂", "2"},
                                            {"\u00B5", "u"},
                                            {"\u03BC", "u"},
                                            {"º", "°"},
                                            {"\u2126", "Ω"},
                                            {"·", ""},
                                            {"^", ""},
                                            {" ", ""}});
}

}  // namespace

int32_t UnitId(std::string_view unit) {
  const std::string wanted = Simplified(unit);
  for (const std::string_view row : kUnits) {
    const size_t code_end = row.find(' ');
    for (const absl::string_view spelling : absl::StrSplit(ToAbsl(row.substr(code_end + 1)), ' ')) {
      if (spelling != wanted) continue;
      int32_t id = 0;
      for (const char letter : row.substr(0, code_end)) id = id << 8 | letter;
      return id;
    }
  }
  return -1;
}

}  // namespace sluice::opcua
