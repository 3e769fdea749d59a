#pragma once

#include <string_view>

namespace tandem::detail {

/// Whether the name follows the rules of git-check-ref-format(1), which set no limit on length.
[[nodiscard]] bool git_takes_ref_name(std::string_view name);
/// Whether Git accepts this as the name of a branch or a tag, and no tool could mistake the name
/// for a command-line option.
[[nodiscard]] bool is_ref_name(std::string_view name);
/// Throws UsageError unless `ref` is a full ref name, such as `refs/heads/main`, that is safe to
/// use in a file path and on a command line.
void check_full_ref(std::string_view ref);
/// Throws Rejected if `ref` is a symbolic ref. `target` is the ref that `ref` resolves to, which
/// has the same name unless `ref` is symbolic.
void check_not_symbolic(std::string_view ref, std::string_view target, std::string_view repository);

}  // namespace tandem::detail
