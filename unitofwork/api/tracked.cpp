#include "support/strings.hpp"
#include "unitofwork/tracking/tracked_document.hpp"

// The compiled half of Tracked<T>.
namespace tandem::detail {

const TrackedDocument& Handle::checked() const {
  if (value == nullptr || !document) throw_empty();
  return *document;
}

void Handle::throw_empty() {
  throw UsageError("this handle is empty; test what find() or first() returns before using it");
}

void Handle::note_use() const { document->use_through(filter); }

const void* Handle::original() const {
  const auto form = checked().form_of(value);
  return document->original(form);
}

std::string Handle::version() const { return checked().version; }

ProjectPath Handle::path() const { return checked().location->path; }

void Handle::require_version(std::string_view expected) const {
  const auto& own = checked();
  if (own.version == expected) return;
  const auto& path = own.location->path;
  throw StaleVersion(concat(own.id.empty() ? "the document" : quote(own.id),
                            path.space.empty() ? "" : " in ", to_string(path), " is at version ",
                            quote(own.version), ", not ", quote(expected),
                            "; load it again and redo the edit"));
}

}  // namespace tandem::detail
