#include "cli/commands/refs.hpp"

#include <algorithm>
#include <sstream>

#include "cli/invocation.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "tandem/branches.hpp"

namespace tandem::cli {
namespace {

Branches branches_of(const Invocation& invocation) {
  std::ignore = invocation.project();
  return invocation.storage().branches();
}

void print_branch(const Globals& globals, const char* change, const std::string& name,
                  const Receipt& receipt) {
  print_object(format_of(globals),
               {{"change", change}, {"branch", name}, {"commit", commit_of(receipt)}},
               {{"change"}, {"branch"}, {"commit", Column::Show::commit}});
}

/// Leaves the key out of the row if there is no value. JSON null cannot stand for "no value",
/// because a field may hold null.
void set_if_present(Json& row, const char* key, const std::optional<nlohmann::json>& value) {
  if (value) row[key] = *value;
}

Json diff_row(const DocumentDiff& diff) {
  Json row{{"change", name_of(diff.kind)},
           {"collection", diff.collection},
           {"id", diff.id},
           {"fields", Json::array()},
           {"unreadable", or_null(diff.unreadable)}};
  for (const auto& each : diff.fields) {
    auto& out = row["fields"].emplace_back(Json{{"field", each.field}});
    set_if_present(out, "before", each.before);
    set_if_present(out, "after", each.after);
  }
  return row;
}

void print_line(Colour colour, const std::string& text) {
  write_output(coloured(colour, printable(text)) + '\n');
}

bool has_lines(const Json& value) {
  if (value.is_structured()) return std::ranges::any_of(value, has_lines);
  return value.is_string() && value.get_ref<const std::string&>().find('\n') != std::string::npos;
}

/// Prints a value that one side of a diff has. If it holds text with line ends, it is shown as
/// YAML, which keeps the lines apart.
void print_side(Colour colour, const std::string& sign, const std::string& name,
                const Json& value) {
  if (!has_lines(value)) return print_line(colour, sign + name + ": " + compact(value));
  std::istringstream lines(to_yaml(Json{{name, value}}));
  for (std::string line; std::getline(lines, line);) print_line(colour, sign + line);
}

void print_changed_lines(const FieldDiff& field) {
  print_line(Colour::bold, "~ " + field.field.substr(1) + ':');
  std::istringstream lines(
      diff_lines(field.before->get<std::string>(), field.after->get<std::string>()));
  for (std::string line; std::getline(lines, line);) {
    if (line[0] == '-' || line[0] == '+') {
      print_line(line[0] == '-' ? Colour::red : Colour::green, line.insert(1, "   "));
    } else {
      write_output((line[0] == '@' ? "  " : "   ") + printable(line) + '\n');
    }
  }
}

void print_for_people(const DocumentDiff& diff, const CollectionDescription& collection) {
  const auto side = [&](Colour colour, const std::string& sign, const std::string& pointer,
                        const std::optional<nlohmann::json>& value) {
    if (!value) return;
    if (!pointer.empty()) return print_side(colour, sign, pointer.substr(1), *value);
    const auto whole = collection.in_declared_order(*value);
    for (const auto& item : whole.items()) print_side(colour, sign, item.key(), item.value());
  };
  print_line(Colour::bold, name_of(diff.kind) + (' ' + diff.collection) + '/' + diff.id);
  if (!diff.unreadable.empty()) print_line(Colour::red, "! " + diff.unreadable);
  for (const auto& each : diff.fields) {
    const bool is_text =
        each.before && each.after && each.before->is_string() && each.after->is_string();
    if (is_text && (has_lines(*each.before) || has_lines(*each.after))) {
      print_changed_lines(each);
    } else {
      side(Colour::red, "- ", each.field, each.before);
      side(Colour::green, "+ ", each.field, each.after);
    }
  }
}

Exit print_conflicts(const Globals& globals, const std::vector<MergeConflict>& conflicts) {
  Listing listing(format_of(globals), {{"file"}, {"field"}, {"base"}, {"ours"}, {"theirs"}});
  for (const auto& each : conflicts) {
    Json row{{"file", each.file},
             {"collection", or_null(each.collection)},
             {"id", or_null(each.id)},
             {"field", or_null(each.field)}};
    set_if_present(row, "base", each.base);
    set_if_present(row, "ours", each.ours);
    set_if_present(row, "theirs", each.theirs);
    listing.add(row);
  }
  listing.finish();
  flush_output();
  print_message(
      "tandem: " + counted(conflicts.size(), "conflict") +
      ", so nothing was changed; make the sides agree, or give --prefer ours or --prefer theirs");
  return Exit::conflict;
}

using Combine = MergeResult (Branches::*)(std::string_view, const MergeOptions&) const;

Exit combine(const Globals& globals, const MergeRequest& request, Combine how) {
  const Invocation invocation(globals);
  const auto branches = branches_of(invocation);
  MergeOptions options;
  if (!request.prefer.empty()) {
    options.resolve = [side = request.prefer == "ours" ? Resolution::ours : Resolution::theirs](
                          const MergeConflict& /*conflict*/) { return side; };
  }
  if (!request.text.empty())
    options.text =
        request.text == "whole" ? MergeOptions::Text::whole : MergeOptions::Text::by_line;
  MergeResult result;
  struct Rehearsed {};
  Receipt receipt;
  try {
    receipt = invocation.run([&] {
      result = (branches.*how)(request.source, options);
      if (request.dry_run) throw Rehearsed{};
    });
  } catch (const Rehearsed&) {
    print_message("tandem: a dry run: nothing was committed, and constraints were not checked");
  }
  if (!result) return print_conflicts(globals, result.conflicts);
  if (result.outcome == MergeOutcome::nothing_to_do)
    print_message("tandem: there is nothing to do");
  Listing listing(
      format_of(globals),
      {{"change"}, {"project"}, {"collection"}, {"id"}, {"commit", Column::Show::commit}});
  for (const auto& change : result.changes) {
    auto row = to_row(change);
    row["commit"] = commit_of(receipt);
    listing.add(row);
  }
  listing.finish();
  return Exit::success;
}

}  // namespace

Exit list_branches(const Globals& globals, const BranchRequest& request) {
  const Invocation invocation(globals);
  const auto branches = branches_of(invocation);
  const auto* kind = request.tags ? "tag" : "branch";
  Listing listing(format_of(globals), {{kind}, {"commit", Column::Show::commit}});
  for (const auto& [name, commit] : request.tags ? branches.tags() : branches.list()) {
    listing.add({{kind, name}, {"commit", commit}});
  }
  listing.finish();
  return Exit::success;
}

Exit create_branch(const Globals& globals, const BranchRequest& request) {
  const Invocation invocation(globals);
  const auto branches = branches_of(invocation);
  print_branch(globals, "added", request.name,
               invocation.run([&] { branches.create(request.name, request.from); }));
  return Exit::success;
}

Exit delete_branch(const Globals& globals, const BranchRequest& request) {
  const Invocation invocation(globals);
  const auto branches = branches_of(invocation);
  print_branch(globals, "removed", request.name,
               invocation.run([&] { branches.remove(request.name); }));
  return Exit::success;
}

Exit show_diff(const Globals& globals, const DiffRequest& request) {
  const Invocation invocation(globals);
  const auto branches = branches_of(invocation);
  // Git forbids ".." in the name of a ref, so "..." can only be the separator of `A...B`.
  const auto dots = request.from.find("...");
  const bool from_base = dots != std::string::npos;
  if (from_base && !request.to.empty()) throw UsageError("give either FROM...TO, or FROM and TO");
  const auto or_in_scope = [&](const std::string& ref) { return ref.empty() ? globals.ref : ref; };
  const auto from = or_in_scope(request.from.substr(0, dots));
  const auto to = or_in_scope(from_base ? request.from.substr(dots + 3) : request.to);
  std::vector<DocumentDiff> diffs;
  invocation.run([&] {
    const auto base = from_base ? branches.merge_base(from, to) : from;
    if (from_base && base.empty()) {
      throw NotFound(Missing::ref, "the two sides of " + request.from + " share no commit");
    }
    diffs = branches.diff(base, to);
  });
  if (format_of(globals) == Format::table) {
    for (const auto& diff : diffs) print_for_people(diff, invocation.collection(diff.collection));
    return Exit::success;
  }
  Listing listing(format_of(globals), {});
  for (const auto& diff : diffs) listing.add(diff_row(diff));
  listing.finish();
  return Exit::success;
}

Exit merge_ref(const Globals& globals, const MergeRequest& request) {
  return combine(globals, request, &Branches::merge);
}

Exit revert_commit(const Globals& globals, const MergeRequest& request) {
  return combine(globals, request, &Branches::revert);
}

}  // namespace tandem::cli
