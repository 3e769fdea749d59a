#include "documentstore/formats/file_syntax.hpp"

#include <algorithm>
#include <array>
#include <tuple>

#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/json/writers.hpp"
#include "documentstore/formats/tree/edit_plan.hpp"
#include "documentstore/formats/tree/merge_comments.hpp"
#include "documentstore/formats/tree/tree.hpp"
#include "documentstore/formats/yaml/syntax.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text {
namespace {

// Follows a JSON Pointer while a file is parsed. It builds no tree, because it runs on files that
// are being refused, which may be very large.
class Locator final : public Visitor {
 public:
  Locator(std::string_view pointer, Part part) : tokens_(split(pointer, '/')), part_(part) {}

  void enter(std::string_view key, std::size_t start, std::size_t begin) override {
    if (depth_++ != matched_ || finished_ || matched_ == tokens_.size()) return;
    if (matched_ > 0 &&
        (key.empty() ? std::to_string(index_++) != tokens_[matched_] : key != key_)) {
      return;
    }
    const bool whole = ++matched_ == tokens_.size();
    offset_ = whole && part_ == Part::key ? start : begin;
    index_ = 0;
    if (!whole) key_ = key_of(tokens_[matched_]);
  }

  void leave(std::string_view /*json*/, std::size_t /*end*/) override {
    finished_ = depth_-- == matched_ || finished_;
  }

  [[nodiscard]] std::size_t offset() const { return offset_; }

 private:
  static std::string key_of(std::string_view token) {
    std::string name;
    for (std::size_t i = 0; i < token.size(); ++i) {
      name += token[i];
      if (token[i] == '~' && ++i < token.size() && token[i] == '1') name.back() = '/';
    }
    std::string key;
    append_json_string(key, name);
    return key + ':';
  }

  // The steps of the JSON Pointer. The first step is empty, and stands for the root.
  std::vector<std::string_view> tokens_;
  Part part_;
  std::string key_;
  std::size_t depth_ = 0;
  std::size_t matched_ = 0;
  std::size_t index_ = 0;
  std::size_t offset_ = 0;
  bool finished_ = false;
};

// Merges the values of `base` and `ours` with `merge_trees`, and writes the result into our file.
// The two trees are freed first, because edit() builds as many again.
template <class MergeTrees>
Merged merge_into_ours(const FileSyntax& syntax, std::string_view base, std::string_view ours,
                       const Shape& shape, const MergeTrees& merge_trees) {
  Merged merged;
  std::string our_json;
  {
    const Tree base_tree(base, syntax.parse, shape);
    const Tree our_tree(ours, syntax.parse, shape);
    merged = merge_trees(base_tree.root(), our_tree.root());
    our_json = our_tree.root().json();
  }
  merged.file = syntax.edit(ours, our_json, merged.file, shape);
  return merged;
}

CommentedValue with_comments(const FileSyntax& syntax, const Tree& file) {
  const bool may_have_any = file.source().find(syntax.comment_marker[0]) != std::string_view::npos;
  return {&file.root(), may_have_any ? syntax.read_comments(file) : FileComments{}};
}

// Returns the file with the merged comments of three others. If a comment cannot be written without
// changing a value, the values win.
std::string give_comments(const FileSyntax& syntax, const Tree& file, const CommentedValue& base,
                          const CommentedValue& ours, const CommentedValue& theirs,
                          const Shape& shape) {
  auto text = syntax.write_comments(file, merge_file_comments(file.root(), base, ours, theirs));
  check_size(text.size());
  try {
    if (syntax.to_json(text, shape) == file.root().json()) return text;
  } catch (const Malformed&) {  // NOLINT(bugprone-empty-catch): the values changed.
  }
  return std::string(file.source());
}

// Lays out `json` as a new file, and gives it the comments of the file that the value came from.
std::string new_file_with_comments(const FileSyntax& syntax, std::string_view json,
                                   const CommentedValue& original, const Shape& shape) {
  auto file = syntax.new_file(json);
  if (original.comments == FileComments{}) return file;
  const Tree tree(file, syntax.parse, shape);
  return give_comments(syntax, tree, {original.root}, {&tree.root()}, original, shape);
}

}  // namespace

constinit const FileSyntax json_syntax{.format = FileFormat::json,
                                       .extension = ".json",
                                       .comment_marker = "//",
                                       .parse = parse_json,
                                       .new_file = indent_json,
                                       .write_edited = write_edited_json,
                                       .read_comments = read_json_comments,
                                       .write_comments = write_json_comments,
                                       .migrate = nullptr};

constinit const FileSyntax yaml_syntax{.format = FileFormat::yaml,
                                       .extension = ".yaml",
                                       .comment_marker = "#",
                                       .parse = yaml::parse,
                                       .new_file = yaml::new_file,
                                       .write_edited = yaml::write_edited,
                                       .read_comments = yaml::read_comments,
                                       .write_comments = yaml::write_comments,
                                       .migrate = yaml::migrate};

const FileSyntax& syntax_for(FileFormat format) {
  return format == FileFormat::yaml ? yaml_syntax : json_syntax;
}

const FileSyntax* find_syntax(std::string_view name, FileFormat folder) {
  const auto end = name.substr(std::min(name.rfind('.'), name.size()));
  if (equals_in_any_case(end, json_syntax.extension)) return &json_syntax;
  const bool is_yaml =
      equals_in_any_case(end, yaml_syntax.extension) || equals_in_any_case(end, ".yml");
  return is_yaml && folder == FileFormat::yaml ? &yaml_syntax : nullptr;
}

const FileSyntax& syntax_of(std::string_view name) {
  const auto* syntax = find_syntax(name, FileFormat::yaml);
  return syntax != nullptr ? *syntax : json_syntax;
}

std::string FileSyntax::to_json(std::string_view file, const Shape& shape) const {
  std::string storage;
  std::string json;
  parse(as_utf8(file, storage), shape, json, nullptr);
  return json;
}

std::string FileSyntax::convert(std::string file, const FileSyntax& from,
                                const Shape& shape) const {
  if (&from == this) return file;
  const Tree tree(file, from.parse, shape);
  auto original = with_comments(from, tree);
  original.comments.translate(comment_marker);
  return new_file_with_comments(*this, tree.root().json(), original, shape);
}

Position FileSyntax::locate(std::string_view file, std::string_view pointer, Part part) const {
  std::string storage;
  std::string json;
  const auto utf8 = as_utf8(file, storage);
  Locator locator(pointer, part);
  parse(utf8, {}, json, &locator);
  return position_at(utf8, locator.offset());
}

std::string FileSyntax::edit(std::string_view file, std::string_view before, std::string_view after,
                             const Shape& shape) const {
  const Tree written(file, parse, shape);
  const Tree wanted(after, parse_json, shape);
  std::optional<Tree> read;
  const Tree& known =
      before == written.root().json() ? written : read.emplace(before, parse_json, shape);
  auto edited = write_edited(written, known.root(), wanted.root(), shape);
  if (!edited) {
    return new_file_with_comments(*this,
                                  edited_value(written.root(), known.root(), wanted.root()).json,
                                  with_comments(*this, written), shape);
  }
  // A UTF-16 file is converted to UTF-8 only when there is a change to save.
  return *edited == written.source() ? std::string(file) : std::move(*edited);
}

std::vector<Difference> FileSyntax::diff(std::string_view before, std::string_view after,
                                         const Shape& shape) const {
  // `before` is parsed first, so that its error is the one that is reported.
  const Tree before_tree(before, parse, shape);
  const Tree after_tree(after, parse, shape);
  return diff_values(before_tree.root(), after_tree.root());
}

Merged FileSyntax::merge(std::string_view base, std::string_view ours, std::string_view theirs,
                         const Shape& shape, const MergeRules& rules) const {
  const Tree their_tree(theirs, parse, shape);
  if (ours == base && theirs != base) {
    // Our side changed nothing, so take their whole file, with its comments and layout.
    std::ignore = to_json(base);  // Throws if the base is malformed.
    return {std::string(their_tree.source()), {}};
  }
  return merge_into_ours(*this, base, ours, shape,
                         [&](const Node& base_value, const Node& our_value) {
                           return merge_values(base_value, our_value, their_tree.root(), rules);
                         });
}

Merged FileSyntax::undo(std::string_view written, std::string_view now, std::string_view before,
                        const std::function<std::string()>& read_before, const Shape& shape) const {
  if (now == written) return merge(written, now, before, shape);
  const Tree before_tree(before, parse, shape);
  std::string read_json;
  std::optional<Tree> read;
  try {
    read_json = read_before();
    read.emplace(read_json, parse_json, shape);
  } catch (const std::exception&) {
    // The program cannot read the file, so the defaults of its absent keys are unknown.
    read.reset();
  }
  auto merged =
      merge_into_ours(*this, written, now, shape, [&](const Node& base, const Node& ours) {
        return undo_values(base, ours, before_tree.root(), read ? &read->root() : nullptr);
      });
  merged.file = merge_comments(merged.file, written, now, before, shape);
  return merged;
}

std::string FileSyntax::merge_comments(std::string_view merged, std::string_view base,
                                       std::string_view ours, std::string_view theirs,
                                       const Shape& shape) const {
  const auto may_have_comments = [&](std::string_view file) {
    return file.find(comment_marker[0]) != std::string_view::npos;
  };
  if (std::ranges::none_of(std::array{base, ours, theirs}, may_have_comments)) {
    return std::string(merged);
  }
  const Tree merged_tree(merged, parse, shape);
  const Tree base_tree(base, parse, shape);
  const Tree our_tree(ours, parse, shape);
  const Tree their_tree(theirs, parse, shape);
  auto result =
      give_comments(*this, merged_tree, with_comments(*this, base_tree),
                    with_comments(*this, our_tree), with_comments(*this, their_tree), shape);
  // A UTF-16 file is converted to UTF-8 only when there is a change to save.
  return result == merged_tree.source() ? std::string(merged) : result;
}

}  // namespace tandem::detail::text
