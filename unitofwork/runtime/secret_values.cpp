#include "unitofwork/runtime/secret_values.hpp"

#include <map>

#include "secrets/secret_rows.hpp"
#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

std::vector<SecretValue> secret_values(std::span<const Secret> secrets, const UnitOptions& options,
                                       std::size_t depth) {
  std::vector<SecretValue> values;
  std::map<Runtime*, std::vector<std::string_view>> stored;
  for (const auto& secret : secrets) {
    const auto& state = state_of(secret);
    if (!state) throw NotFound(Missing::other, "the secret is not set; test has_value() first");
    if (values.emplace_back(state->value())) continue;
    if (!state->runtime) {
      throw UsageError(concat(state->reference, " was decoded from JSON, so it belongs to no ",
                              "project; reveal it from a document that a store returned"));
    }
    stored[state->runtime.get()].push_back(state->reference);
  }
  for (const auto& [runtime, references] : stored) {
    LockingConnection locking(runtime->pool, runtime->options.wait_limit(options), depth);
    const FetchedSecrets rows(locking.connection(), references);
    for (std::size_t i = 0; i < secrets.size(); ++i) {
      const auto& state = *state_of(secrets[i]);
      if (!values[i] && state.runtime.get() == runtime)
        values[i] = rows.decrypt({state.reference, state.owner}, runtime->keyring);
    }
  }
  return values;
}

}  // namespace tandem::detail
