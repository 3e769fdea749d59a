#include "cli/foreign_references.hpp"

#include "cli/advice.hpp"
#include "cli/output.hpp"

namespace tandem::cli {
namespace {

bool is_reference(std::string_view text) {
  constexpr std::string_view prefix = "secret:";
  constexpr std::size_t digits = 32;
  return text.size() == prefix.size() + digits && text.starts_with(prefix);
}

std::vector<StoredSecret> secrets_of(const Invocation& invocation, const ProjectId& owner) try {
  return invocation.storage().secrets().list(owner);
} catch (const UsageError&) {
  // A database of format 1 has none.
  return {};
}

}  // namespace

void ForeignReferences::add(const CollectionDescription& collection, const nlohmann::json& value) {
  if (value.is_structured()) {
    for (const auto& inner : value) add(collection, inner);
  } else if (value.is_string() && is_reference(value.get_ref<const std::string&>())) {
    found_[collection.reach()].insert(value.get<std::string>());
  }
}

void ForeignReferences::report(const Invocation& invocation) const {
  using Reach = CollectionDescription::Reach;
  for (auto [reach, references] : found_) {
    const ProjectId owner{reach == Reach::global ? "" : invocation.path().space,
                          reach == Reach::project ? invocation.path().project : ""};
    for (const auto& secret : secrets_of(invocation, owner)) {
      if (secret.project == owner && !secret.erased) references.erase(secret.reference);
    }
    if (references.empty()) continue;
    warn("there is no value here for " + counted(references.size(), "reference") + ", such as " +
         *references.begin() + "; set each with `tandem secrets set`");
  }
}

}  // namespace tandem::cli
