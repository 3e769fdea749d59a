#include "unitofwork/tracking/tracked_secrets.hpp"

#include <algorithm>
#include <list>

#include "documentstore/codec/fault.hpp"
#include "secrets/secret_rows.hpp"
#include "unitofwork/runtime/runtime.hpp"
#include "unitofwork/runtime/secret_values.hpp"

namespace tandem::detail {

void TrackedSecrets::bind(Secret& secret) const {
  auto& state = state_of(secret);
  if (state->runtime || state->reference.empty()) return;
  const auto pending = pending_.find(state->reference);
  state = pending != pending_.end()
              ? pending->second
              : std::make_shared<SecretState>(state->reference, nullptr, runtime_, owner_);
}

void TrackedSecrets::bind(const Type& type, void* object) const {
  for (const auto& member : secrets_in(type, object)) bind(*member.secret);
}

// A value that is pending in another unit counts as new here, since that unit may never commit.
bool TrackedSecrets::is_own(const std::shared_ptr<SecretState>& state) const {
  return state->runtime == runtime_ && state->owner == owner_ &&
         (!state->value() || pending_.contains(state->reference));
}

void TrackedSecrets::assign_references(const Type& type, void* object, const void* stored) {
  if (locking_ == nullptr) return;
  const auto members = secrets_in(type, object);
  std::vector<Incoming> incoming;
  std::vector<Secret> secrets;
  for (const auto& member : members) {
    bind(*member.secret);
    if (is_own(state_of(*member.secret))) continue;
    incoming.push_back({&member, nullptr});
    secrets.push_back(*member.secret);
  }
  if (incoming.empty()) return;
  auto values = secret_values(secrets, *options_, locking_->depth() + 1);
  for (std::size_t i = 0; i < values.size(); ++i) incoming[i].value = std::move(values[i]);
  if (!key_checked_)
    require_key_in_use(locking_->second_connection().connection(), runtime_->keyring);
  key_checked_ = true;
  if (stored != nullptr) reuse_references(incoming, members, secrets_in(type, stored));
  for (auto& [member, value] : incoming) {
    if (!value) continue;
    auto& state = replacements_[state_of(*member->secret)];
    if (!state) {
      state =
          std::make_shared<SecretState>(new_secret_reference(), std::move(value), runtime_, owner_);
      pending_.emplace(state->reference, state);
    }
    state_of(*member->secret) = state;
  }
}

// Gives an incoming secret the reference that it replaces, and takes away its value, if the two
// values are equal. A reference is never reused in another place, or twice, because whoever reads
// the document would learn that two secrets are equal.
void TrackedSecrets::reuse_references(std::span<Incoming> incoming,
                                      std::span<const SecretMember> now,
                                      std::span<const SecretMember> stored) const {
  std::set<std::pair<std::string_view, std::string_view>> staying;
  for (const auto& [secret, place] : now) {
    if (is_own(state_of(*secret))) staying.emplace(place, state_of(*secret)->reference);
  }
  std::vector<const SecretMember*> replaced;
  std::vector<std::string_view> references;
  for (const auto& member : stored) {
    const auto& reference = state_of(*member.secret)->reference;
    if (staying.contains({member.place, reference})) continue;
    replaced.push_back(&member);
    references.emplace_back(reference);
  }
  if (replaced.empty()) return;

  const FetchedSecrets rows(locking_->second_connection().connection(), references);
  std::map<std::string_view, std::list<Incoming>> by_place;
  for (std::size_t i = 0; i < replaced.size(); ++i) {
    const auto* row = rows.find({references[i], owner_});
    if (auto value = row != nullptr ? row->decrypt(runtime_->keyring) : nullptr)
      by_place[replaced[i]->place].push_back({replaced[i], std::move(value)});
  }
  for (auto& each : incoming) {
    auto& candidates = by_place[each.member->place];
    const auto same = std::ranges::find_if(
        candidates, [&](const Incoming& old) { return *old.value == *each.value; });
    if (same == candidates.end()) continue;
    *each.member->secret = *same->member->secret;
    bind(*each.member->secret);
    each.value = nullptr;
    candidates.erase(same);
  }
}

void TrackedSecrets::keep(const Type& type, const void* object) {
  for (const auto& member : secrets_in(type, object)) {
    const auto& reference = state_of(*member.secret)->reference;
    if (reference == unsaved_reference) throw Fault(unsaved_cause);
    if (const auto pending = pending_.find(reference); pending != pending_.end())
      kept_.insert(pending->second);
  }
}

void TrackedSecrets::write(Connection& connection) const {
  if (kept_.empty()) return;
  const auto& keys = runtime_->keyring;
  std::vector<SecretRow> rows;
  rows.reserve(kept_.size());
  for (const auto& state : kept_) {
    auto& row = rows.emplace_back(SecretRow{state->reference, owner_, keys.ids().front()});
    row.encrypted = keys.encrypt(*state->value(), row.name());
  }
  insert_secrets(connection, rows, runtime_->options.now());
}

void TrackedSecrets::note_committed() {
  for (const auto& state : kept_) state->forget_value();
}

void TrackedSecrets::end() noexcept {
  locking_ = nullptr;
  pending_.clear();
  replacements_.clear();
  kept_.clear();
}

}  // namespace tandem::detail
