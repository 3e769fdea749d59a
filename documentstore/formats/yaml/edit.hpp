#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "documentstore/formats/tree/tree.hpp"
#include "documentstore/formats/yaml/writer.hpp"

// What the editors of block and of flow collections share. An edit writes the file again from start
// to end, and copies whatever stays. An alias is copied only if its anchor has been copied before
// it with its value unchanged. Any other is written out, so no value changes through an anchor.
namespace tandem::detail::text::yaml {

/// One value of the file: how it is written, what it is, and what it is to be.
struct Change {
  Index element = no_index;
  const Node* written = nullptr;
  const Node* meant = nullptr;

  [[nodiscard]] bool is_none() const { return written->json() == meant->json(); }
};

class Edit {
 public:
  /// `meant` and `kept` are the two parts of an EditedValue. They must outlive the edit.
  Edit(const Document& file, const Tree& meant, const std::vector<Index>& kept)
      : document(file), out(Indentation::of(file)), meant_(meant), kept_(kept) {}

  /// Whether an element can be copied whole, as far as its aliases go. If so, it must be.
  [[nodiscard]] bool may_copy(Index element);
  /// Call this before writing an element that is not copied whole, but that keeps its anchor.
  void note_anchor(const Change& change);
  /// Whether the element is a collection whose entries are to be edited one by one.
  [[nodiscard]] bool stays_a_collection(const Change& change) const;
  /// The index that a child of a changed container has in the file, or no_index if it is new.
  [[nodiscard]] Index place_in_file(const Node& meant) const {
    return kept_[static_cast<std::size_t>(&meant - &meant_.root())];
  }

  void copy(std::size_t from, std::size_t to) { out.put(document.source(from, to)); }
  /// Writes an entry up to the end of its colon or dash.
  void write_key(const Entry& entry);
  /// The text from `from` to the end of an element's properties, if it has any, without a tag that
  /// the new value would contradict.
  [[nodiscard]] std::string properties(std::size_t from, const Change& change) const;

  const Document& document;
  Writer out;

 private:
  const Tree& meant_;
  const std::vector<Index>& kept_;
  // For each anchor written so far, its element, or no_index if its value has changed.
  std::unordered_map<std::string_view, Index> anchors_;
};

/// Lists the entries that one collection is to have, in order.
class EntryPlan {
 public:
  struct Step {
    enum class Action : std::uint8_t {
      edit,
      /// The entry is a `<<` that stays.
      copy,
      /// `change.meant` is written anew: as a new entry, or in the place of a `<<`.
      write,
    };
    Action action = Action::write;
    /// The index in entries(), or no_index for a new entry.
    Index entry = no_index;
    Change change{};
  };

  EntryPlan(Edit& edit, const Change& collection);

  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }
  /// Whether a step has, or will have, this entry.
  [[nodiscard]] bool has(Index entry) const { return used_[entry]; }
  /// Call this only once the step before has been written, since anchors there decide the next.
  [[nodiscard]] std::optional<Step> next();

 private:
  void plan_members(const Change& mapping);

  Edit& edit_;
  std::vector<Entry> entries_;
  std::vector<bool> used_;
  // An inherited member is a `write` that has a written value.
  std::vector<Step> steps_;
  std::size_t done_ = 0;
  bool merge_stays_ = false;
};

/// Writes a flow collection with brackets, from the opening one to the closing one. `column` is
/// that of the nearest block collection. In flow_editor.cpp.
void edit_flow_collection(Edit& edit, const Change& change, std::size_t column);
/// Writes a root that is a block collection, from the start of its first line. Returns the offset
/// in the file that it has reached. In block_editor.cpp.
[[nodiscard]] std::size_t edit_block_root(Edit& edit, const Change& change);

}  // namespace tandem::detail::text::yaml
