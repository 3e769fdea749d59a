#include "cli/commands/documents.hpp"

#include "cli/advice.hpp"
#include "cli/fields/assignment.hpp"
#include "cli/foreign_references.hpp"
#include "cli/input.hpp"
#include "cli/invocation.hpp"
#include "cli/output.hpp"

namespace tandem::cli {
namespace {

void print_write(const Globals& globals, const Invocation& invocation, const DocumentName& name,
                 const Receipt& receipt) {
  const bool changed = !receipt.changes.empty();
  auto row = to_row(changed ? receipt.changes.front()
                            : DocumentChange{name.collection, name.id, {}, invocation.path()});
  if (!changed) row["change"] = "unchanged";
  row["commit"] = commit_of(receipt);
  print_object(format_of(globals), row,
               {{"change"}, {"collection"}, {"id"}, {"commit", Column::Show::commit}});
}

nlohmann::json read_one_document(const PutRequest& request,
                                 const CollectionDescription& collection) {
  Input input(request.file, request.strict);
  const auto text = input.next();
  if (!text) refuse_at({input.name()}, "there is no document in it");
  if (const auto second = input.next()) {
    refuse_at(second->start, "a second document starts here; `tandem import` takes several");
  }
  std::ignore = collection_named_in(*text, collection.name());
  auto document = input.read(*text, collection);
  const auto key = collection.keys().front();
  if (const auto own = document.value(key, request.id); own != request.id) {
    refuse_at(text->start, quoted_text(key) + " is " + quoted_text(own) +
                               ", but the command names " + quoted_text(request.id) +
                               "; remove the key, or make them agree");
  }
  document[key] = request.id;
  return document;
}

/// Runs work that needs an existing document. If the document is not found, refreshes the project
/// and tries once more: someone may have pushed it while no application was running to adopt the
/// push.
Receipt run_on_existing(const Globals& globals, const Invocation& invocation,
                        const CollectionDescription& collection,
                        const std::function<void()>& work) {
  try {
    return invocation.run(work);
  } catch (const NotFound& error) {
    const bool may_be_pushed =
        error.missing() == Missing::document && collection.version_controlled();
    if (!may_be_pushed || globals.read_only) throw;
  }
  invocation.storage().projects().refresh(invocation.path());
  return invocation.run(work);
}

}  // namespace

Exit get_document(const Globals& globals, const GetRequest& request) {
  const Invocation invocation(globals);
  const auto& collection = invocation.collection(request.collection);
  const auto documents = invocation.documents(collection);
  Json document;
  invocation.run([&] {
    document = collection.in_declared_order(
        request.version ? *documents.get_version(request.id, *request.version)
                        : *documents.get(request.id));
  });
  const auto format = format_of(globals, Format::json);
  if (format != Format::table) {
    print_object(format, document, {});
    return Exit::success;
  }
  Listing table(format, {{"field"}, {"value"}});
  for (const auto& item : document.items()) {
    table.add({{"field", item.key()}, {"value", item.value()}});
  }
  table.finish();
  return Exit::success;
}

Exit put_document(const Globals& globals, const PutRequest& request) {
  if (request.file.empty() == request.assignments.empty()) {
    throw UsageError("give either a file (- for standard input) or --set FIELD=VALUE");
  }
  if (request.id.empty()) throw UsageError("an id cannot be empty");
  const Invocation invocation(globals);
  const auto& collection = invocation.collection(request.collection);
  ForeignReferences references;
  if (request.file.empty()) {
    const std::vector<Assignment> assignments(request.assignments.begin(),
                                              request.assignments.end());
    edit_document(globals, invocation, request, [&](const Tracked<nlohmann::json>& document) {
      for (const auto& assignment : assignments) assignment.apply(*document, collection);
      references.add(collection, *document);
    });
  } else {
    const auto documents = invocation.documents(collection);
    const auto document = read_one_document(request, collection);
    references.add(collection, document);
    const auto receipt = invocation.run([&] { documents.put(document); });
    if (!receipt.changes.empty()) note_unchecked_rules(collection);
    print_write(globals, invocation, request, receipt);
  }
  references.report(invocation);
  return Exit::success;
}

void edit_document(const Globals& globals, const Invocation& invocation, const DocumentName& name,
                   const std::function<void(const Tracked<nlohmann::json>&)>& edit) {
  const auto& collection = invocation.collection(name.collection);
  const auto documents = invocation.documents(collection);
  const auto receipt = run_on_existing(globals, invocation, collection, [&] {
    const auto document = documents.get(name.id);
    edit(document);
    // Call put() even if no value changed. The unit's snapshot may lack someone's latest push, and
    // only a write makes the commit check for one.
    if (document->at(collection.keys().front()) == name.id) documents.put(*document);
  });
  if (!receipt.changes.empty()) note_unchecked_rules(collection);
  print_write(globals, invocation, name, receipt);
}

Exit remove_document(const Globals& globals, const DocumentName& request) {
  const Invocation invocation(globals);
  const auto& collection = invocation.collection(request.collection);
  const auto documents = invocation.documents(collection);
  const auto receipt = run_on_existing(globals, invocation, collection, [&] {
    // get() is called only to throw the usual NotFound. It cannot come before remove(), because it
    // would also throw for an unreadable document, which must be removable.
    if (!documents.remove(request.id)) std::ignore = documents.get(request.id);
  });
  print_write(globals, invocation, request, receipt);
  return Exit::success;
}

Exit show_log(const Globals& globals, const LogRequest& request) {
  const Invocation invocation(globals);
  const auto documents = invocation.documents(invocation.collection(request.collection));
  std::vector<Revision> revisions;
  invocation.run([&] {
    revisions = documents.history(request.id, request.limit.value_or(100));
    if (revisions.empty()) std::ignore = documents.get(request.id);
  });
  Listing listing(format_of(globals), {{"time"},
                                       {"commit", Column::Show::commit},
                                       {"author"},
                                       {"message", Column::Show::first_line},
                                       {"version"}});
  for (const auto& revision : revisions) {
    listing.add({{"time", iso_time(revision.time)},
                 {"commit", or_null(revision.commit)},
                 {"author", revision.author.name},
                 {"email", revision.author.email},
                 {"message", revision.message},
                 {"version", or_null(revision.version)}});
  }
  listing.finish();
  return Exit::success;
}

}  // namespace tandem::cli
