#include <algorithm>
#include <charconv>

#include "cli/input.hpp"
#include "cli/invocation.hpp"

// The commands that work on one document.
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
  auto document = nlohmann::json::parse(text->json);
  std::ignore = take_collection(document, text->start, collection.name());
  input.check(*text, collection);
  const auto key = collection.keys().front();
  if (const auto own = document.value(key, request.id); own != request.id) {
    refuse_at(text->start, quoted_text(key) + " is " + quoted_text(own) +
                               ", but the command names " + quoted_text(request.id) +
                               "; remove the key, or make them agree");
  }
  document[key] = request.id;
  return document;
}

/// The place that dotted keys and indexes lead to. An index one past the end adds an element.
nlohmann::json& place_in(nlohmann::json& value, std::string_view path, std::size_t from = 0) {
  const auto end = std::min(path.find('.', from), path.size());
  const auto key = path.substr(from, end - from);
  const auto parent = quoted_text(path.substr(0, from - 1));
  nlohmann::json* inner = nullptr;
  if (value.is_array()) {
    std::size_t index = 0;
    const auto [stop, error] = std::from_chars(key.begin(), key.end(), index);
    if (error != std::errc{} || stop != key.end() || index > value.size()) {
      throw UsageError(parent + " is an array; follow it with an index from 0 to " +
                       std::to_string(value.size()));
    }
    inner = &value[index];
  } else if (value.is_object() || value.is_null()) {
    inner = &value[std::string(key)];
  } else {
    throw UsageError(parent + " has no fields inside it");
  }
  return end == path.size() ? *inner : place_in(*inner, path, end + 1);
}

/// The value is JSON if the field takes it as that, and text otherwise.
void assign(nlohmann::json& document, const std::string& assignment,
            const CollectionDescription& collection) {
  const auto equals = assignment.find('=');
  if (equals == std::string::npos || assignment.starts_with('$')) {
    throw UsageError("--set takes FIELD=VALUE, not " + quoted_text(assignment));
  }
  if (Json::parse(quoted_text(assignment)) != assignment) {
    throw UsageError("--set takes UTF-8, and " + quoted_text(assignment) + " is not");
  }
  const auto known = collection.check(document.dump(), {});
  const auto text = assignment.substr(equals + 1);
  auto& place = place_in(document, std::string_view(assignment).substr(0, equals));
  std::string first_fault;
  for (const auto& value : {nlohmann::json::parse(text, nullptr, false), nlohmann::json(text)}) {
    if (value.is_discarded()) continue;
    place = value;
    auto findings = collection.check(document.dump(), {});
    std::erase_if(findings, [&](const Finding& each) {
      return std::ranges::count(known, each.message, &Finding::message) != 0;
    });
    if (findings.empty()) return;
    if (first_fault.empty()) first_fault = findings.front().message;
  }
  throw InvalidDocument(first_fault);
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
  const auto documents = invocation.documents(collection);
  Receipt receipt;
  if (request.file.empty()) {
    receipt = invocation.run([&] {
      const auto document = documents.get(request.id);
      for (const auto& assignment : request.assignments) assign(*document, assignment, collection);
    });
  } else {
    const auto document = read_one_document(request, collection);
    receipt = invocation.run([&] { documents.put(document); });
  }
  if (!receipt.changes.empty()) tell_unchecked_rules(collection);
  print_write(globals, invocation, request, receipt);
  return Exit::success;
}

Exit remove_document(const Globals& globals, const DocumentName& request) {
  const Invocation invocation(globals);
  const auto documents = invocation.documents(invocation.collection(request.collection));
  const auto receipt = invocation.run([&] {
    // get() words the error, but cannot come first: an unreadable document must be removable.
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
    revisions = documents.history(request.id, request.limit);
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
