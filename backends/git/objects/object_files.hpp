#pragma once

#include <span>
#include <string>
#include <vector>

#include "backends/git/objects/staging.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// Whether a write must survive a power cut. Writes to the clone of a remote need not, because the
/// clone is only a cache.
enum class Durability { synced, cached };

/// The path of a repository's `objects` folder, and the settings for creating files in it.
struct ObjectFolder {
  std::string path;
  Sharing sharing{};
  Durability durability = Durability::synced;

  [[nodiscard]] std::string loose_path(const Oid& id) const;
};

/// Writes a few objects as loose files, or many objects as one pack. An object is written even if
/// the folder seems to hold it already, because the existing copy may be empty, not yet synced, or
/// old enough for Git to prune.
void write_objects(const ObjectFolder& folder, std::span<const NewObject> objects);
/// Lists the packs of an `objects` folder that have an index, without `.pack` or `.idx`.
[[nodiscard]] std::vector<std::string> pack_names(const std::string& folder);
/// Removes the empty loose object files that a power cut can leave behind, among the objects whose
/// ids start with `first_byte`.
void remove_empty_objects(const std::string& folder, unsigned char first_byte);

}  // namespace tandem::detail
