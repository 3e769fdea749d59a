#include "cli/commands/transfer.hpp"

#include <algorithm>
#include <map>
#include <ranges>

#include "cli/advice.hpp"
#include "cli/foreign_references.hpp"
#include "cli/input.hpp"
#include "cli/invocation.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "tandem/limits.hpp"

namespace tandem::cli {
namespace {

std::vector<CollectionDescription> collections_to_export(const Invocation& invocation,
                                                         const ExportRequest& request) {
  using Reach = CollectionDescription::Reach;
  std::vector<CollectionDescription> chosen;
  for (const auto& name : request.collections) {
    if (std::ranges::count(chosen, name, &CollectionDescription::name) != 0) continue;
    chosen.push_back(invocation.collection(name));
  }
  if (!chosen.empty()) return chosen;
  if (invocation.path().project.empty()) {
    throw UsageError("give --project SPACE/PROJECT, or name the collections to export");
  }
  for (const auto& each : invocation.collections()) {
    if (each.reach() == Reach::project) chosen.push_back(each);
  }
  return chosen;
}

/// The imported documents of one collection. They stay in memory because the unit of work may be
/// retried, and the input can be read only once.
struct Batch {
  struct Item {
    std::string json;
    std::size_t line = 0;
    std::size_t column = 0;
  };

  std::map<std::string, Item> by_id;
  std::vector<Item> without_id;
};

class Import {
 public:
  Import(const Invocation& invocation, const ImportRequest& request)
      : invocation_(&invocation), request_(&request), input_(request.file, request.strict) {}

  void read() {
    ProgressBar progress("Reading");
    while (const auto text = input_.next()) {
      add(*text);
      progress.update(++total_, 0);
    }
    if (total_ != 0) return;
    // Empty input is suspicious: it may be the export of an empty project, or of an export that
    // failed.
    const SourceLocation location{input_.name()};
    const Finding empty{Finding::Severity::warning, location, "there is no document in it"};
    if (request_->strict) refuse_at(empty.location, empty.message);
    print_message(to_line(empty));
  }

  Receipt write() const {  // NOLINT(modernize-use-nodiscard)
    ProgressBar progress("Importing");
    try {
      return invocation_->run([&] {
        std::size_t done = 0;
        for (const auto& [name, batch] : batches_) {
          const auto documents = invocation_->documents(invocation_->collection(name));
          preload(documents, batch);
          const auto put = [&](const Batch::Item& item) {
            try {
              documents.put(nlohmann::json::parse(item.json));
            } catch (const InvalidDocument& error) {
              refuse_at(location_of(item), error.what());
            }
            progress.update(++done, total_);
          };
          std::ranges::for_each(std::views::values(batch.by_id), put);
          std::ranges::for_each(batch.without_id, put);
        }
      });
    } catch (const ConstraintViolation& error) {
      blame_line(error.what());
      throw;
    } catch (const InvalidDocument& error) {
      blame_line(error.what());
      throw;
    }
  }

  [[nodiscard]] std::size_t total() const { return total_; }
  [[nodiscard]] const ForeignReferences& references() const { return references_; }
  [[nodiscard]] auto collections() const { return std::views::keys(batches_); }

 private:
  [[nodiscard]] SourceLocation location_of(const Batch::Item& item) const {
    return {input_.name(), item.line, item.column};
  }

  [[nodiscard]] const CollectionDescription& collection_at(const SourceLocation& start,
                                                           const std::string& name) const {
    try {
      return invocation_->collection(name);
    } catch (const NotFound& error) {
      refuse_at(start, error.what());
    }
  }

  void add(const DocumentText& text) {
    const auto& collection =
        collection_at(text.start, collection_named_in(text, request_->collection));
    // Get the store early, so that a missing --project is reported before a long input is read.
    if (!batches_.contains(collection.name())) std::ignore = invocation_->documents(collection);
    const auto key = collection.keys().front();
    const auto document = input_.read(text, collection);
    references_.add(collection, document);
    const auto id = document.value(key, "");
    Batch::Item item{document.dump(), text.start.line, text.start.column};
    bytes_ += item.json.size();
    if (total_ >= limits::transfer_documents || bytes_ > limits::transfer_bytes) {
      refuse_at(text.start, "one import takes at most " +
                                std::to_string(limits::transfer_documents) + " documents and " +
                                std::to_string(limits::transfer_bytes) +
                                " bytes; split the input before this line");
    }
    auto& batch = batches_[collection.name()];
    if (id.empty()) {
      if (!request_->generate_ids) {
        refuse_at(text.start,
                  "the document has no " + quoted_text(key) + "; add one, or give --generate-ids");
      }
      batch.without_id.push_back(std::move(item));
    } else if (const auto [first, added] = batch.by_id.try_emplace(id, std::move(item)); !added) {
      refuse_at(text.start, "the id " + quoted_text(id) + " was used on line " +
                                std::to_string(first->second.line) + "; keep one of them");
    }
  }

  /// Loads the stored documents of a batch in one read. Otherwise each put() would read its own.
  static void preload(const Documents& documents, const Batch& batch) {
    try {
      std::ignore = documents.get_many(std::views::keys(batch.by_id));
    } catch (const InvalidDocument&) {  // NOLINT(bugprone-empty-catch)
      // An unreadable stored document does no harm, because the import is about to replace it.
    }
  }

  /// If a commit's error message is about an imported document, throws it again with that
  /// document's line in the input. Such a message starts with the collection and the id.
  void blame_line(const std::string& message) const {
    for (const auto& [name, batch] : batches_) {
      for (const auto& [id, item] : batch.by_id) {
        if (message.starts_with(name + ' ' + quoted_text(id)))
          refuse_at(location_of(item), message);
      }
    }
  }

  const Invocation* invocation_;
  const ImportRequest* request_;
  Input input_;
  std::map<std::string, Batch> batches_;
  ForeignReferences references_;
  std::size_t total_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace

Exit export_documents(const Globals& globals, const ExportRequest& request) {
  if (format_of(globals, Format::json) != Format::json) {
    throw UsageError("export writes JSON Lines; for a table or YAML, use `tandem query`");
  }
  const Invocation invocation(globals);
  const auto collections = collections_to_export(invocation, request);
  UnreadableDocuments unreadable;
  invocation.run([&] {
    const auto all_of = [&](const CollectionDescription& collection) {
      return invocation.documents(collection).query() | untracked() | unreadable.reported();
    };
    // Count the documents for the progress bar. Doing so first also means that if the unit of work
    // has to be retried, that happens before any output is written.
    std::size_t total = 0;
    for (const auto& collection : collections) total += all_of(collection) | count();
    std::optional<ProgressBar> progress;
    if (!output_is_terminal()) progress.emplace("Exporting");
    std::size_t done = 0;
    for (const auto& collection : collections) {
      auto head =
          compact({{collection_key, collection.name()}, {"$version", collection.version()}});
      head.back() = ',';
      for (const auto& document : all_of(collection)) {
        write_output(head + compact(collection.in_declared_order(*document)).substr(1) + '\n');
        if (progress) progress->update(++done, total);
      }
    }
  });
  return unreadable.outcome();
}

Exit import_documents(const Globals& globals, const ImportRequest& request) {
  const Invocation invocation(globals);
  if (!request.collection.empty()) std::ignore = invocation.collection(request.collection);
  Import import(invocation, request);
  import.read();
  const auto receipt = import.write();
  for (const auto& name : import.collections()) note_unchecked_rules(invocation.collection(name));
  import.references().report(invocation);
  const auto count_of = [&](ChangeKind kind) {
    return std::ranges::count(receipt.changes, kind, &DocumentChange::kind);
  };
  print_object(format_of(globals),
               {{"added", count_of(ChangeKind::added)},
                {"modified", count_of(ChangeKind::modified)},
                {"unchanged", import.total() - receipt.changes.size()},
                {"commit", commit_of(receipt)}},
               {{"added"}, {"modified"}, {"unchanged"}, {"commit", Column::Show::commit}});
  return Exit::success;
}

}  // namespace tandem::cli
