#pragma once

#include <map>
#include <string>
#include <string_view>

#include "codecs/iodd/definition.h"
#include "codecs/iodd/xml.h"

namespace sluice::iodd {

// Turns the typed elements of one IODD into layouts. Throws XmlError.
class TypeReader {
 public:
  explicit TypeReader(Xml datatype_collection);

  // A later text takes the place of an earlier one with its id.
  void AddTexts(Xml language);
  std::string NameOf(Xml node, std::string_view element = "Name") const;

  // For a Variable, a ProcessDataIn or a ProcessDataOut.
  Layout ReadLayout(Xml holder);
  void ReadValues(Xml type, Field& field);

 private:
  Xml TypeOf(Xml holder) const;
  Field ReadSimple(Xml type);
  void ReadRecord(Xml type, Layout& layout);
  void ReadArray(Xml type, Layout& layout);
  void Spend(Xml at, size_t count);

  std::map<std::string_view, Xml> types_;
  std::map<std::string_view, std::string_view> texts_;
  size_t spent_ = 0;
};

}  // namespace sluice::iodd
