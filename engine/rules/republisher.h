#pragma once

#include "engine/outputs/outbox.h"
#include "rules/rule.h"
#include "rules/settings.h"
#include "rules/sql/evaluator.h"

namespace sluice::engine {

// Adds the message of a `republish` for the evaluator's current output. Throws sql::Error, and may
// then leave part of it behind.
void Republish(const rules::Republish& action, const rules::Settings& settings,
               sql::Evaluator& evaluator, Outbox& out);

}  // namespace sluice::engine
