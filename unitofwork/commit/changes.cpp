#include "unitofwork/commit/changes.hpp"

#include <algorithm>
#include <array>

#include "backends/sql/document_table.hpp"
#include "scoping/paths.hpp"
#include "tandem/limits.hpp"
#include "unitofwork/commit/protection.hpp"

namespace tandem::detail {
namespace {

void check_indexed_bytes(const TrackedDocument& entry) {
  const auto& collection = *entry.location->collection;
  for (const auto& index : collection.indexes()) {
    std::size_t bytes = 0;
    for (const auto& key : index.keys) {
      if (without_optional(*key.back()->type).kind != Kind::string) continue;
      const void* text = object_at(collection.type(), entry.value.get(), key);
      if (text != nullptr) bytes += static_cast<const std::string*>(text)->size();
      if (bytes <= limits::indexed_bytes) continue;
      throw InvalidDocument(concat(entry.location->title(entry.id), ": ", quote(dotted(key)),
                                   " is indexed, and goes past the limit of ",
                                   limits::indexed_bytes, " bytes of text in an index"));
    }
  }
}

void prepare_file(TrackedCollection& table, Write& write) {
  const auto& entry = *write.entry;
  std::optional<std::string> old;
  if (entry.stored) old = table.files().bytes_of(table.files().files_of(entry.id).front());
  write.text = entry.file(std::move(old));
  write.version = Oid::of_blob(write.text).hex();
}

void add_file_edits(std::vector<FileEdit>& edits, DocumentFolder& folder, const Write& write) {
  auto files = write.kind == ChangeKind::added ? std::vector<DocumentFolder::File>()
                                               : folder.files_of(write.entry->id);
  if (write.kind != ChangeKind::removed) {
    const bool executable = write.entry->executable.value_or(
        !files.empty() && files.back().object.mode == FileMode::executable);
    auto name = files.empty() ? folder.new_name(write.entry->id) : files.back().name;
    if (!write.entry->file_name.empty()) name = write.entry->file_name;
    edits.push_back({path_in(folder.path(), name), write.text,
                     executable ? Object{{}, FileMode::executable} : Object{}});
    std::erase_if(files, [&](const DocumentFolder::File& file) { return file.name == name; });
  }
  for (const auto& file : files) edits.push_back({path_in(folder.path(), file.name)});
}

std::string change_line(const TrackedCollection& table, const Write& write) {
  constexpr std::array<std::string_view, 3> verbs{"Add ", "Update ", "Remove "};
  const auto& id = write.entry->id;
  return concat(verbs.at(static_cast<std::size_t>(write.kind)),
                path_in(table.folder(), table.collection().name()), '/',
                has_control_character(id) ? quote(id) : id);
}

}  // namespace

Changes find_changes(Unit& unit) {
  Changes changes;
  for (auto& table : unit.tables()) {
    CollectionChanges found{&table};
    for (const auto& entry : table.entries()) {
      if (const auto kind = entry->change()) found.writes.push_back({entry.get(), *kind});
    }
    if (!found.writes.empty()) changes.push_back(std::move(found));
  }
  return changes;
}

std::vector<DocumentChange> list_changes(const Changes& changes) {
  std::vector<DocumentChange> list;
  for (const auto& [table, writes] : changes) {
    for (const auto& write : writes) {
      list.push_back({table->collection().name(), write.entry->id, write.kind, table->path()});
    }
  }
  return list;
}

void prepare_changes(Unit& unit, Changes& changes) {
  const auto row_version = new_row_version();
  for (auto& [table, writes] : changes) {
    table->check_writable();
    if (table->view() != nullptr) check_not_protected(unit, *table);
    for (auto& write : writes) {
      write.entry->written = true;
      if (write.kind == ChangeKind::removed) continue;
      check_indexed_bytes(*write.entry);
      if (table->view() != nullptr) {
        prepare_file(*table, write);
      } else {
        write.text = write.entry->json();
        write.version = row_version;
      }
    }
  }
}

std::vector<FileEdit> file_edits(const std::vector<const CollectionChanges*>& changes,
                                 const Oid& commit) {
  std::vector<FileEdit> edits;
  // By project folder: one of its tables, and the collections that gain a file.
  std::map<std::string, std::pair<const TrackedCollection*, std::vector<const Collection*>>>
      growing;
  for (const auto* change : changes) {
    const auto& [table, writes] = *change;
    auto folder = table->project_folder(commit).documents(table->collection());
    for (const auto& write : writes) add_file_edits(edits, folder, write);
    // A removal counts too where there is no manifest, or the last one would take the project away.
    if (std::ranges::any_of(writes,
                            [](const Write& each) { return each.kind != ChangeKind::modified; })) {
      growing[table->folder()].first = table;
      growing[table->folder()].second.push_back(&table->collection());
    }
  }
  for (const auto& [folder, grown] : growing) {
    const auto& [table, collections] = grown;
    auto edit = table->project_folder(commit).manifest_for(collections);
    if (edit && std::ranges::count(table->view()->edits, edit->path, &FileEdit::path) == 0) {
      edits.push_back(std::move(*edit));
    }
  }
  return edits;
}

std::string message_for(const UnitOptions& options,
                        const std::vector<const CollectionChanges*>& changes,
                        std::string_view usual) {
  constexpr std::size_t most_lines = 20;
  const auto end = options.message.find_last_not_of(" \t\r\n");
  if (end != std::string::npos) return options.message.substr(0, end + 1);
  if (!usual.empty()) return std::string(usual);
  std::vector<std::string> lines;
  std::size_t total = 0;
  for (const auto* change : changes) {
    for (const auto& write : change->writes) {
      if (++total <= most_lines) lines.push_back(change_line(*change->table, write));
    }
  }
  if (total <= 1) return lines.empty() ? "Update files" : lines.front();
  if (total > most_lines) lines.push_back(concat("and ", total - most_lines, " more"));
  return concat("Change ", total, " documents\n\n", join(lines, "\n"));
}

}  // namespace tandem::detail
