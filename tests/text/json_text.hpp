#pragma once

#include <functional>
#include <string_view>

#include "documentstore/formats/file_syntax.hpp"

// Short names for the operations of json_syntax, which keep the assertions about JSON text brief.
namespace tandem::detail::text {

inline auto to_json(std::string_view file) { return json_syntax.to_json(file); }
inline auto indent(std::string_view json) { return json_syntax.new_file(json); }
inline auto locate(std::string_view file, std::string_view pointer, Part part) {
  return json_syntax.locate(file, pointer, part);
}
inline auto edit(std::string_view file, std::string_view before, std::string_view after) {
  return json_syntax.edit(file, before, after);
}
inline auto diff(std::string_view before, std::string_view after) {
  return json_syntax.diff(before, after);
}
inline auto merge(std::string_view base, std::string_view ours, std::string_view theirs) {
  return json_syntax.merge(base, ours, theirs);
}
inline auto undo(std::string_view written, std::string_view now, std::string_view before,
                 const std::function<std::string()>& read_before) {
  return json_syntax.undo(written, now, before, read_before);
}
inline auto merge_comments(std::string_view merged, std::string_view base, std::string_view ours,
                           std::string_view theirs) {
  return json_syntax.merge_comments(merged, base, ours, theirs);
}

}  // namespace tandem::detail::text
