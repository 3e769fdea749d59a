#include "versioning/document_at_commit.hpp"

#include <algorithm>

#include "backends/git/objects/lines.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

std::optional<nlohmann::json> field_value(const std::optional<std::string>& json) {
  if (!json) return std::nullopt;
  return std::make_optional(nlohmann::json::parse(*json));
}

std::optional<nlohmann::json> whole_value(const DocumentAtCommit& document) {
  if (document.json.empty()) return std::nullopt;
  auto value = field_value(document.json);
  value->erase(version_key);
  return value;
}

std::string upgraded_file(const Collection& collection, const DocumentAtCommit& document) {
  return collection.upgrade_file(*document.syntax, document.file);
}

std::vector<text::Difference> differences(const Collection& collection, std::string_view before,
                                          std::string_view after) {
  return text::json_syntax.diff(before, after, collection.shape());
}

// Merges the JSON of three versions, and asks the rules about each conflict.
std::string merged_json(const Collection& collection, const DocumentAtCommit& base,
                        const DocumentAtCommit& ours, const DocumentAtCommit& theirs,
                        const DocumentMergeRules& rules) {
  text::MergeRules applied;
  if (rules.text == MergeOptions::Text::by_line) applied.merge_text = merge_by_line;
  auto& answers = applied.takes_theirs;
  const auto merge = [&] {
    return text::json_syntax.merge(base.json, ours.json, theirs.json, collection.shape(), applied);
  };
  auto merged = merge();
  for (const auto& conflict : merged.conflicts) {
    answers.push_back(rules.takes_theirs({.field = conflict.pointer,
                                          .base = field_value(conflict.base),
                                          .ours = field_value(conflict.ours),
                                          .theirs = field_value(conflict.theirs)}));
  }
  return std::ranges::count(answers, true) == 0 ? std::move(merged.file) : merge().file;
}

DocumentAtCommit merge_fields(const DocumentFolder& folder, std::string_view id,
                              const DocumentAtCommit& base, const DocumentAtCommit& ours,
                              const DocumentAtCommit& theirs, const DocumentMergeRules& rules) {
  const auto& collection = folder.collection();
  const auto origin = folder.origin_of(ours.name);
  const auto json_in = [&](const text::FileSyntax& syntax, const std::string& file) {
    return collection.whole_json(collection.read_file(
        syntax, file, id, [&] { return Origin{origin.file, origin.place + ", once merged"}; }));
  };
  const auto rewrite = [&](const DocumentAtCommit& from, const std::string& json) {
    return from.syntax->edit(upgraded_file(collection, from), from.json, json, collection.shape());
  };
  try {
    DocumentAtCommit merged;
    merged.json = json_in(text::json_syntax, merged_json(collection, base, ours, theirs, rules));
    // If our side changed only values, start from their file, which keeps their comments and
    // layout.
    const bool values_only = rewrite(base, ours.json) == upgraded_file(collection, ours);
    const auto& kept = values_only ? theirs : ours;
    const auto& syntax = *kept.syntax;
    merged.syntax = &syntax;
    merged.file = rewrite(kept, merged.json);
    // A user's from_json may read a file in ways that the edit cannot allow for. If the edited file
    // does not read back as the merged value, write a new file.
    if (!differences(collection, json_in(syntax, merged.file), merged.json).empty()) {
      merged.file = syntax.new_file(merged.json);
    }
    merged.blob = Oid::of_blob(merged.file);
    return merged;
  } catch (const text::Malformed& error) {
    throw_invalid(origin, {}, concat("once merged, ", error.what()));
  }
}

DocumentAtCommit merge_contents(const DocumentFolder& folder, std::string_view id,
                                const DocumentAtCommit& base, const DocumentAtCommit& ours,
                                const DocumentAtCommit& theirs, const DocumentMergeRules& rules) {
  if (ours.blob == theirs.blob || base.blob == theirs.blob) return ours;
  if (base.blob == ours.blob) return theirs;
  if (!base.json.empty() && !ours.json.empty() && !theirs.json.empty()) {
    return merge_fields(folder, id, base, ours, theirs, rules);
  }
  const auto mean_the_same = [&](const DocumentAtCommit& one, const DocumentAtCommit& other) {
    return !one.json.empty() && !other.json.empty() &&
           differences(folder.collection(), one.json, other.json).empty();
  };
  if (mean_the_same(ours, theirs) || mean_the_same(base, theirs)) return ours;
  if (mean_the_same(base, ours)) return theirs;
  return rules.takes_theirs(
             {.base = whole_value(base), .ours = whole_value(ours), .theirs = whole_value(theirs)})
             ? theirs
             : ours;
}

}  // namespace

DocumentAtCommit read_document_at(DocumentFolder& folder, std::string_view id) {
  const auto files = folder.files_of(id);
  if (files.empty()) return {};
  const auto& file = files.front();
  DocumentAtCommit document{*Oid::parse(DocumentFolder::version_of(files)), file.name,
                            file.object.mode == FileMode::executable};
  document.syntax = &text::syntax_of(file.name);
  try {
    const auto record = folder.read(id, files);
    document.file = folder.bytes_of(file);
    document.json = folder.collection().whole_json(*record);
  } catch (const InvalidDocument&) {
    document.unreadable = std::current_exception();
  }
  return document;
}

std::optional<DocumentDiff> diff_documents(const Collection& collection,
                                           const DocumentAtCommit& before,
                                           const DocumentAtCommit& after) {
  if (before.blob == after.blob) return std::nullopt;
  DocumentDiff diff{.kind = !before.blob ? ChangeKind::added
                            : after.blob ? ChangeKind::modified
                                         : ChangeKind::removed};
  try {
    if (after.unreadable) std::rethrow_exception(after.unreadable);
    if (before.unreadable) std::rethrow_exception(before.unreadable);
  } catch (const InvalidDocument& error) {
    diff.unreadable = error.what();
    return diff;
  }
  if (diff.kind != ChangeKind::modified) {
    diff.fields.push_back({"", whole_value(before), whole_value(after)});
    return diff;
  }
  for (const auto& [field, was, is] : differences(collection, before.json, after.json)) {
    diff.fields.push_back({field, field_value(was), field_value(is)});
  }
  if (diff.fields.empty()) return std::nullopt;
  return diff;
}

void convert_document(const DocumentFolder& folder, DocumentAtCommit& document,
                      FileFormat format) try {
  const auto& syntax = text::syntax_for(format);
  if (document.json.empty() || document.syntax == &syntax) return;
  document.file =
      folder.collection().convert_file(*document.syntax, std::move(document.file), syntax);
  document.blob = Oid::of_blob(document.file);
  document.syntax = &syntax;
} catch (const text::Malformed& error) {
  throw_invalid(folder.origin_of(document.name), {}, concat("once converted, ", error.what()));
}

void unify_syntax(const DocumentFolder& folder, DocumentAtCommit& base, DocumentAtCommit& ours,
                  DocumentAtCommit& theirs) {
  if (!ours.blob && !theirs.blob) return;
  const auto& named = !ours.blob || (theirs.blob && base.name == ours.name) ? theirs : ours;
  const auto format = text::syntax_of(named.name).format;
  for (auto* version : {&base, &ours, &theirs}) convert_document(folder, *version, format);
}

DocumentAtCommit merge_documents(const DocumentFolder& folder, std::string_view id,
                                 const DocumentAtCommit& base, const DocumentAtCommit& ours,
                                 const DocumentAtCommit& theirs, const DocumentMergeRules& rules) {
  auto merged = merge_contents(folder, id, base, ours, theirs, rules);
  if (ours.blob && theirs.blob) {
    merged.name = (base.name == ours.name ? theirs : ours).name;
    merged.executable = (base.executable == ours.executable ? theirs : ours).executable;
  }
  return merged;
}

DocumentAtCommit with_merged_comments(const DocumentFolder& folder, std::string_view id,
                                      DocumentAtCommit merged, const DocumentAtCommit& base,
                                      const DocumentAtCommit& ours,
                                      const DocumentAtCommit& theirs) {
  if (ours.json.empty() || theirs.json.empty() || base.blob == ours.blob ||
      base.blob == theirs.blob || ours.blob == theirs.blob) {
    return merged;
  }
  const auto& collection = folder.collection();
  auto origin = folder.origin_of(ours.name);
  const auto& syntax = *ours.syntax;
  const auto base_file = base.json.empty() ? "{}" : upgraded_file(collection, base);
  const auto our_file = upgraded_file(collection, ours);
  const auto their_file = upgraded_file(collection, theirs);
  // If both sides added the document with different content, that is a single conflict, and the
  // winning file is kept whole.
  if (base.json.empty() && !syntax.diff(our_file, their_file, collection.shape()).empty())
    return merged;
  try {
    const auto with_comments = [&](const std::string& file) {
      return syntax.merge_comments(file, base_file, our_file, their_file, collection.shape());
    };
    auto file = with_comments(merged.file);
    // If their side only spelled out a key with its default value, no value changed, so the merged
    // file lacks that key. Add such keys if that preserves a comment.
    const auto spelled_out =
        syntax.merge(base_file, merged.file, their_file, collection.shape()).file;
    if (auto fuller = with_comments(spelled_out); fuller != spelled_out && fuller != file) {
      try {
        const auto record = collection.read_file(syntax, fuller, id, [&] { return origin; });
        if (differences(collection, collection.whole_json(record), merged.json).empty())
          file = std::move(fuller);
      } catch (const InvalidDocument&) {  // NOLINT(bugprone-empty-catch): `file` has the values.
      }
    }
    merged.file = std::move(file);
  } catch (const text::Malformed& error) {
    throw_invalid(origin, {}, concat("once merged, ", error.what()));
  }
  merged.blob = Oid::of_blob(merged.file);
  return merged;
}

}  // namespace tandem::detail
