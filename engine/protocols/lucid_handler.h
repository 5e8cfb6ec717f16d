#pragma once

#include <optional>
#include <string>

#include "codecs/lucid/configuration.h"
#include "engine/protocols/handler.h"
#include "engine/protocols/services.h"
#include "engine/sleepy/document_cache.h"
#include "engine/sleepy/post_office.h"

namespace sluice::engine {

class LucidHandler final : public ProtocolHandler {
 public:
  LucidHandler(const Services& services, PostOffice& post_office, DocumentCache& documents);

  std::optional<Address> Match(std::string_view topic) const override;
  TopicRules RulesFor(const Inbound& in) const override;
  absl::Status Decode(Inbound& in, const json::Parser& parsed, Readings& readings) override;
  bool Introduces(const Inbound& in) const override;
  absl::StatusOr<bool> Intercept(Inbound& in) override;
  void Apply(Inbound& in, const Readings& readings) override;
  void OnDeletion(Inbound& in) override;
  void Describe(Device& device) override;
  absl::StatusOr<Write> Compose(Device& device, std::string_view point,
                                const Setpoint& value) override;
  void OnTimer(Device& device) override;
  void ClearRetained(Device& device) override;

 private:
  const Description* ConfiguredPoints(Device* device);
  absl::Status PrepareConfiguration(Inbound& in);
  void DescribeAs(Device& device, lucid::Configuration& configuration);

  bool Learn(Inbound& in);
  void LearnStatus(Device& device);
  void LearnConfiguration(Device& device);
  void LearnNodeId(Device& device, std::string_view node_id);
  bool NotePresence(Inbound& in);

  std::optional<Millis> AskedTime(const Inbound& in) const;
  void AnswerClock(Device& device);
  bool AnswerInfoRequest(const Inbound& in);
  std::string TopicFor(Device& device, lucid::Kind kind) const;

  Services services_;
  Core& core_;
  PostOffice& post_office_;
  DocumentCache& documents_;
  json::Parser cache_parser_;

  // Of the message in hand.
  const json::Parser* parsed_ = nullptr;
  lucid::Configuration configuration_;
  std::string packed_configuration_;
};

}  // namespace sluice::engine
