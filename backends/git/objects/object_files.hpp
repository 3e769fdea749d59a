#pragma once

#include <span>
#include <string>

#include "backends/git/objects/staging.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// Whether a write must survive a power cut. A clone's need not.
enum class Durability { synced, cached };

/// A repository's `objects` folder, and how files are made in it.
struct ObjectFolder {
  std::string path;
  Sharing sharing{};
  Durability durability = Durability::synced;

  [[nodiscard]] std::string loose_path(const Oid& id) const;
};

/// Writes a few objects loose, or many as one pack. An object that seems to be there already is
/// written all the same: that copy may be empty, unsynced, or about to be pruned for its age.
void write_objects(const ObjectFolder& folder, std::span<const NewObject> objects);
/// Removes the empty files that a power cut can leave for the ids that start with this byte.
void remove_empty_objects(const std::string& folder, unsigned char first_byte);

}  // namespace tandem::detail
