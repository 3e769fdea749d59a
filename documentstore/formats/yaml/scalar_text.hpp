#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/formats/yaml/document.hpp"

// How a scalar is spelled in each of YAML's styles. Whatever is written here means the same to
// readers of YAML 1.1 and of YAML 1.2, and to readers that know nothing of the document's type.
namespace tandem::detail::text::yaml {

/// Whether a value lies between flow brackets, where there are no blocks, and commas end it.
enum class Context : std::uint8_t { block, flow };

/// Whether text on one line can go without quotes.
[[nodiscard]] bool can_be_plain(std::string_view text, Context context);
/// Whether every character is one that needs no escape. Tabs and `\n` need none.
[[nodiscard]] bool is_printable(std::string_view text);
/// The text as it is written between single or double quotes.
[[nodiscard]] std::string between_quotes(std::string_view text, Form form);
/// The text on one line, in quotes if it needs them.
[[nodiscard]] std::string inline_text(std::string_view text, Context context);
/// A scalar, `[]` or `{}` on one line.
[[nodiscard]] std::string inline_value(const Node& value, Context context);

/// A scalar as it is to be written. A comment may follow the head.
struct ScalarText {
  /// The whole scalar, or the header of a block.
  std::string head;
  /// The lines of a block, with their indentation and without their line ends.
  std::vector<std::string> lines{};
  /// Only `indent` and `chomping` are set.
  BlockHeader block{};
};

/// Printable text that is not empty, as a literal or a folded block in a collection at `column`.
/// The header follows `like` where the text allows. A folded block breaks a line at each space in
/// `breaks`, which are sorted offsets.
[[nodiscard]] ScalarText block_text(std::string_view text, Form form, std::size_t column,
                                    BlockHeader like, const std::vector<std::size_t>& breaks = {});
/// A scalar, `[]` or `{}` as a new file has it. A block's text is `step` deeper than `column`.
[[nodiscard]] ScalarText new_scalar(const Node& value, Context context, std::size_t column,
                                    std::size_t step);

}  // namespace tandem::detail::text::yaml
