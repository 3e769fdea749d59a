#pragma once

#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

#include "documentstore/formats/tree/combine_arrays.hpp"

// Matches and orders the elements of arrays in which every element has an identity: its key or, in
// a set, its whole value. Nothing needs guessing there, so two sides may both add, remove, edit and
// move elements.
namespace tandem::detail::text {

/// The elements of one array, by their identities.
class Identities {
 public:
  explicit Identities(const Node& array);

  /// False if some element has no identity, or two have the same.
  [[nodiscard]] bool are_complete() const { return places_.size() == elements_.size(); }
  /// The identities, in the order of the array.
  [[nodiscard]] const std::vector<std::uint64_t>& all() const { return all_; }
  /// The index of the element with this identity, or no_index.
  [[nodiscard]] Index place_of(std::uint64_t identity) const;
  [[nodiscard]] const Node* find(std::uint64_t identity) const;
  /// The identities that `other` has too, in this array's order.
  [[nodiscard]] std::vector<std::uint64_t> shared_with(const Identities& other) const;

 private:
  Nodes elements_;
  std::vector<std::uint64_t> all_;
  std::unordered_map<std::uint64_t, Index> places_;
};

/// Whether identities can tell how two sides changed an array. They cannot if some are missing or
/// repeated. Nor can they if both sides lack a set's element that is a struct with no key, since an
/// element that either has instead may be an edit of it.
[[nodiscard]] bool identities_suffice(const Identities& base, const Identities& ours,
                                      const Identities& theirs);

/// Lists every element that either side has, in the order of the combined array. Of two elements,
/// the side that changed their order decides it, and ours come first where both sides added at one
/// place. Returns std::nullopt if no order keeps the moves of both sides, which never happens to a
/// set. Requires identities_suffice().
[[nodiscard]] std::optional<std::vector<ElementVersions>> combine_by_identity(
    const Identities& base, const Identities& ours, const Identities& theirs,
    const Node& our_array);

}  // namespace tandem::detail::text
