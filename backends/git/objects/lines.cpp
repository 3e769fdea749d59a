#include "backends/git/objects/lines.hpp"

#include <array>

#include "backends/git/objects/libgit2.hpp"
#include "support/strings.hpp"

namespace tandem::detail {

std::optional<std::string> merge_by_line(std::string_view base, std::string_view ours,
                                         std::string_view theirs) {
  start_libgit2();
  const std::string_view end =
      base.ends_with('\n') && ours.ends_with('\n') && theirs.ends_with('\n') ? "" : "\n";
  const std::array texts{concat(base, end), concat(ours, end), concat(theirs, end)};
  const auto input = [](const std::string& text) {
    return git_merge_file_input{GIT_MERGE_FILE_INPUT_VERSION, text.data(), text.size(), nullptr, 0};
  };
  const std::array inputs{input(texts[0]), input(texts[1]), input(texts[2])};
  git_merge_file_result result{};
  const OwnedHandle<git_merge_file_result, git_merge_file_result_free> owned(&result);
  if (git_merge_file(&result, inputs.data(), &inputs[1], &inputs[2], nullptr) < 0)
    throw Unavailable("cannot merge text: " + libgit2_message());
  if (result.automergeable == 0 || result.len == 0) return std::nullopt;
  return std::string(result.ptr, result.len - end.size());
}

std::string diff_by_line(std::string_view before, std::string_view after) {
  start_libgit2();
  const bool both_end = before.ends_with('\n') && after.ends_with('\n');
  const auto lines = [&](std::string_view text) {
    return concat(text, both_end || text.empty() ? "" : "\n");
  };
  const std::array texts{lines(before), lines(after)};
  git_diff_options options{};
  git_diff_options_init(&options, GIT_DIFF_OPTIONS_VERSION);
  options.flags |= GIT_DIFF_FORCE_TEXT;
  git_patch* patch = nullptr;
  if (git_patch_from_buffers(&patch, texts[0].data(), texts[0].size(), nullptr, texts[1].data(),
                             texts[1].size(), nullptr, &options) < 0) {
    throw Unavailable("cannot compare text: " + libgit2_message());
  }
  const OwnedHandle<git_patch, git_patch_free> owned(patch);
  std::string out;
  for (std::size_t i = 0; i < git_patch_num_hunks(patch); ++i) {
    const git_diff_hunk* hunk = nullptr;
    std::size_t count = 0;
    git_patch_get_hunk(&hunk, &count, patch, i);
    out += concat("@@ -", hunk->old_start, ',', hunk->old_lines, " +", hunk->new_start, ',',
                  hunk->new_lines, " @@\n");
    for (std::size_t j = 0; j < count; ++j) {
      const git_diff_line* line = nullptr;
      git_patch_get_line_in_hunk(&line, patch, i, j);
      (out += line->origin).append(line->content, line->content_len);
    }
  }
  return out;
}

}  // namespace tandem::detail
