#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "documentstore/formats/yaml/document.hpp"

// Finds each place in a YAML file where there is a comment or could be one, and decides which value
// it belongs to.
namespace tandem::detail::text::yaml {

/// Names one list of comments in a FileComments.
struct Slot {
  enum class Place : std::uint8_t { above, after_key, beside, header, footer };

  /// Null for the header and the footer.
  const Node* container = nullptr;
  /// The index in FileComments::items_of().
  Index item = 0;
  Place place = Place::header;

  auto operator<=>(const Slot&) const = default;
};

/// A stretch of the text that holds only white space and comments. A slot may have several, or
/// none.
struct Site {
  Slot slot;
  std::size_t from = 0;
  std::size_t to = 0;
  /// If this is set, the site is whole lines, whose comments go at this column. Otherwise it is the
  /// rest of one line, without the line end.
  std::optional<std::size_t> column{};
  /// Set if a block scalar ends where the site starts.
  std::optional<BlockHeader> after_block{};
};

/// Lists the sites in the order of the text, which must end with a line end. `root` is the value of
/// the document.
[[nodiscard]] std::vector<Site> comment_sites(const Document& document, const Node& root);

}  // namespace tandem::detail::text::yaml
