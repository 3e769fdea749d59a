#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

// The comments at one place in a file: reading them, merging them and writing them out.
namespace tandem::detail::text {

struct Comment {
  /// With its `//` or `/* */`. Its line ends are `\n`, and it has no blanks at its end.
  std::string text;
  /// The space on either side of it, in the file that it came from.
  std::string_view before{};
  std::string_view after{};

  bool operator==(const Comment& other) const { return text == other.text; }
  [[nodiscard]] bool ends_line() const { return text.starts_with("//"); }
};
using Comments = std::vector<Comment>;

/// The comments in text that has nothing else but space and punctuation.
[[nodiscard]] Comments comments_in(std::string_view trivia);

/// Three-way, by comment, and by line inside a `/* */`. Where both sides changed one, ours stays.
[[nodiscard]] Comments combine_comments(const Comments& base, const Comments& ours,
                                        const Comments& theirs);

/// How the lines of a run of comments end and begin.
struct Margins {
  std::string_view line_end;
  std::string_view indentation;

  /// That many line ends, and the indentation.
  [[nodiscard]] std::string new_lines(std::size_t count) const;
  /// The space to write after a comment: a blank, or the line ends that the comment had or needs.
  [[nodiscard]] std::string space_after(const Comment& comment) const;
};
/// The line ends in some space, counting no more than one blank line.
[[nodiscard]] std::size_t line_breaks(std::string_view space);
/// The comments with the space between them, and none at either end.
[[nodiscard]] std::string write_comments(const Comments& comments, const Margins& margins);

}  // namespace tandem::detail::text
