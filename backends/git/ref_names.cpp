#include "backends/git/ref_names.hpp"

#include <algorithm>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

bool git_takes_ref_name(std::string_view name) {
  const auto has = [name](std::string_view text) { return name.find(text) != std::string::npos; };
  return !name.empty() && !name.starts_with('/') && !name.starts_with('.') &&
         !name.ends_with('/') && !name.ends_with('.') && !name.ends_with(".lock") && !has("//") &&
         !has("/.") && !has("..") && !has("@{") && !has(".lock/") && !has_control_character(name) &&
         name.find_first_of(" ~^:?*[\\") == std::string_view::npos;
}

bool is_ref_name(std::string_view name) {
  // Each part of a ref name becomes a file name, which must leave room for the suffix ".lock".
  constexpr std::size_t longest_part = 250;
  constexpr std::size_t longest = 1000;
  return name.size() <= longest && name != "@" && name != "HEAD" && !name.starts_with('-') &&
         git_takes_ref_name(name) &&
         std::ranges::all_of(split(name, '/'),
                             [](std::string_view part) { return part.size() <= longest_part; });
}

void check_full_ref(std::string_view ref) {
  // The prefix (such as `refs/heads`) and the rest are checked separately, so that the prefix does
  // not count against the length limit of a branch or tag name.
  const auto kind_end = ref.find('/', std::string_view("refs/").size());
  const auto rest = kind_end == std::string_view::npos ? "x" : ref.substr(kind_end + 1);
  const bool odd_but_legal = rest == "HEAD" || rest == "@" || rest.starts_with('-');
  if (!ref.starts_with("refs/") || !is_ref_name(ref.substr(0, kind_end)) ||
      !is_ref_name(odd_but_legal ? ref : rest)) {
    throw UsageError(concat(quote(ref), " is not the full name of a Git ref"));
  }
}

void check_not_symbolic(std::string_view ref, std::string_view target,
                        std::string_view repository) {
  if (ref == target) return;
  throw Rejected(concat(ref, " in ", repository, " is a symbolic ref to ", target,
                        ", which a change to it would change; use that name"));
}

}  // namespace tandem::detail
