#include "engine/devices/connections.h"

namespace sluice::engine {
namespace {

std::string_view IdentityOf(const ClientFacts& facts, rules::Identity kind) {
  switch (kind) {
    case rules::Identity::kClientId:
      return facts.id;
    case rules::Identity::kCertificate:
      return facts.certificate_name;
    case rules::Identity::kUsername:
    case rules::Identity::kNone:
      break;
  }
  return facts.username;
}

// Not even ".*" lists a client that has no identity.
bool IsListed(const rules::Patterns& patterns, std::string_view identity) {
  return !identity.empty() && rules::MatchesAny(patterns, identity);
}

int LevelOf(const Client& client, const ClientFacts& facts, const rules::SecurityPolicy& security) {
  if (facts.has_certificate) return security.certificate_level;
  if (client.listener_level) return *client.listener_level;
  const auto by_port = security.level_by_port.find(facts.port);
  return by_port != security.level_by_port.end() ? by_port->second : security.default_level;
}

}  // namespace

Connection::Connection(const Core& core, const Client& from)
    : client(from), facts(core.broker.Describe(from.handle)), is_bridge(facts.is_outgoing_bridge) {
  TakeUpRules(*core.rules);
}

void Connection::TakeUpRules(const rules::RuleSet& rules) {
  is_peer = IsListed(rules.settings.peers, IdentityOf(facts, rules.fleet.security.identity));
  role_policy_ = nullptr;
}

void Connection::AssignRole(const rules::Policy& policy) {
  const rules::SecurityPolicy& security = policy.security;
  const std::string_view identity = IdentityOf(facts, security.identity);
  const bool unchecked = security.identity == rules::Identity::kNone;
  role_ = {.identity = identity,
           .unit = DeviceId::FromIdentity(unchecked ? facts.id : identity),
           .level = LevelOf(client, facts, security),
           .is_supervisor = IsListed(security.supervisors, identity),
           .is_gateway = IsListed(security.gateways, identity) ||
                         (unchecked && IsListed(security.gateways, facts.id))};
  role_policy_ = &policy;
}

Connection& Connections::Open(const Client& client) {
  if (Connection* known = Find(client.handle)) [[likely]] {
    return *known;
  }
  auto connection = std::make_unique<Connection>(core_, client);
  return *open_.emplace(client.handle, std::move(connection)).first->second;
}

Connection* Connections::Find(ClientHandle handle) {
  const auto found = open_.find(handle);
  return found == open_.end() ? nullptr : found->second.get();
}

std::unique_ptr<Connection> Connections::Close(ClientHandle handle) {
  auto entry = open_.extract(handle);
  return entry.empty() ? nullptr : std::move(entry.mapped());
}

void Connections::TakeUpRules() {
  for (const auto& entry : open_) entry.second->TakeUpRules(*core_.rules);
}

}  // namespace sluice::engine
