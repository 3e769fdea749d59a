#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

// Reads, merges and writes the comments at one place in a JSON file, such as above a key.
// merge_comments.cpp applies this to every place in a file.
namespace tandem::detail::text {

struct Comment {
  /// The comment, including its `//` or `/* */`. Line ends are normalised to `\n`, and trailing
  /// white space is removed.
  std::string text;
  /// The white space before and after the comment, in the file that it came from.
  std::string_view before{};
  std::string_view after{};

  bool operator==(const Comment& other) const { return text == other.text; }
  [[nodiscard]] bool ends_line() const { return text.starts_with("//"); }
};
using Comments = std::vector<Comment>;

/// Extracts the comments from text that otherwise holds only white space and punctuation.
[[nodiscard]] Comments comments_in(std::string_view trivia);

/// Merges three versions of a list of comments, comment by comment, and line by line inside a `/*
/// */`. Where both sides changed the same comment or line, ours stays.
[[nodiscard]] Comments combine_comments(const Comments& base, const Comments& ours,
                                        const Comments& theirs);

/// The line end and the indentation to use when writing comments.
struct Margins {
  std::string_view line_end;
  std::string_view indentation;

  /// Returns `count` line ends, followed by the indentation.
  [[nodiscard]] std::string new_lines(std::size_t count) const;
  /// The space to write after a comment: a blank, or the line ends that the comment had or needs.
  [[nodiscard]] std::string space_after(const Comment& comment) const;
};
/// Counts the line ends in some white space, up to two, so that several blank lines count as one.
[[nodiscard]] std::size_t line_breaks(std::string_view space);
/// Joins the comments with white space between them, and none before the first or after the last.
[[nodiscard]] std::string write_comments(const Comments& comments, const Margins& margins);

}  // namespace tandem::detail::text
