#include "documentstore/formats/file_syntax.hpp"

#include <algorithm>
#include <optional>
#include <tuple>

#include "documentstore/formats/json/editor.hpp"
#include "documentstore/formats/json/merge_comments.hpp"
#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/json/writer.hpp"
#include "documentstore/formats/tree/pointer.hpp"

namespace tandem::detail::text {
namespace {

// Merges the values of `base` and `ours` with `merge_trees`, and writes the result into our file.
// The two trees are freed first, because edit() builds as many again.
template <class MergeTrees>
Merged merge_into_ours(const FileSyntax& syntax, std::string_view base, std::string_view ours,
                       const MergeTrees& merge_trees) {
  Merged merged;
  std::string our_json;
  {
    const Tree base_tree(base, syntax.parse);
    const Tree our_tree(ours, syntax.parse);
    merged = merge_trees(base_tree.root(), our_tree.root());
    our_json = our_tree.root().json();
  }
  merged.file = syntax.edit(ours, our_json, merged.file);
  return merged;
}

}  // namespace

constinit const FileSyntax json_syntax{".json", parse_json, indent_json, write_edited_json,
                                       merge_json_comments};

const FileSyntax* find_syntax(std::string_view name) {
  const auto end = name.substr(std::min(name.rfind('.'), name.size()));
  return equals_in_any_case(end, json_syntax.extension) ? &json_syntax : nullptr;
}

const FileSyntax& syntax_of(std::string_view name) {
  const auto* syntax = find_syntax(name);
  return syntax != nullptr ? *syntax : json_syntax;
}

std::string FileSyntax::to_json(std::string_view file) const {
  std::string storage;
  std::string json;
  parse(as_utf8(file, storage), json, nullptr);
  return json;
}

Position FileSyntax::locate(std::string_view file, std::string_view pointer, Part part) const {
  return find_position(file, parse, pointer, part);
}

std::string FileSyntax::edit(std::string_view file, std::string_view before,
                             std::string_view after) const {
  const Tree written(file, parse);
  const Tree wanted(after, parse_json);
  std::optional<Tree> read;
  const Tree& known = before == written.root().json() ? written : read.emplace(before, parse_json);
  auto edited = write_edited(written, known.root(), wanted.root());
  // A UTF-16 file is converted to UTF-8 only when there is a change to save.
  if (edited == written.source()) edited = file;
  return edited;
}

std::vector<Difference> FileSyntax::diff(std::string_view before, std::string_view after) const {
  // Parsed in its own statement, so that an error in `before` is the one that is reported.
  const Tree before_tree(before, parse);
  return diff_values(before_tree.root(), Tree(after, parse).root());
}

Merged FileSyntax::merge(std::string_view base, std::string_view ours,
                         std::string_view theirs) const {
  const Tree their_tree(theirs, parse);
  if (ours == base && theirs != base) {
    // Our side changed nothing, so take their whole file, with its comments and layout.
    std::ignore = to_json(base);  // Throws if the base is malformed.
    return {std::string(their_tree.source()), {}};
  }
  return merge_into_ours(*this, base, ours, [&](const Node& base_value, const Node& our_value) {
    return merge_values(base_value, our_value, their_tree.root());
  });
}

Merged FileSyntax::undo(std::string_view written, std::string_view now, std::string_view before,
                        const std::function<std::string()>& read_before) const {
  if (now == written) return merge(written, now, before);
  const Tree before_tree(before, parse);
  std::string read_json;
  std::optional<Tree> read;
  try {
    read_json = read_before();
    read.emplace(read_json, parse_json);
  } catch (const std::exception&) {
    // The program cannot read the file, so the defaults of its absent keys are unknown.
    read.reset();
  }
  auto merged = merge_into_ours(*this, written, now, [&](const Node& base, const Node& ours) {
    return undo_values(base, ours, before_tree.root(), read ? &read->root() : nullptr);
  });
  merged.file = merge_comments(merged.file, written, now, before);
  return merged;
}

}  // namespace tandem::detail::text
