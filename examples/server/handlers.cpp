#include "handlers.hpp"

#include <limits>

namespace example {
namespace {

/// Turns a URL parameter such as `priority:gte=3` into a predicate. With no operator, the test is
/// equality.
tandem::Predicate filter(const std::string& key, const std::string& text) {
  const auto colon = key.find(':');
  const auto test = colon == std::string::npos ? "eq" : key.substr(colon + 1);
  const auto field = tandem::field(key.substr(0, colon));
  const auto value = tandem::parsed(text);
  if (test == "eq") return field == value;
  if (test == "ne") return field != value;
  if (test == "lt") return field < value;
  if (test == "lte") return field <= value;
  if (test == "gt") return field > value;
  if (test == "gte") return field >= value;
  if (test == "prefix") return field.starts_with(text);
  if (test == "contains") return field.contains(value);
  throw Problem(400, '"' + test + "\" is none of eq, ne, lt, lte, gt, gte, prefix and contains");
}

/// Sorts the query by a list of fields such as `-priority,name`, where `-` means descending.
tandem::Query<Json> sorted(tandem::Query<Json> query, std::string_view keys) {
  bool first = true;
  for (const auto key : split(keys, ',')) {
    const auto field = tandem::field(key.substr(key.starts_with('-') ? 1 : 0));
    const auto direction = key.starts_with('-') ? tandem::descending : tandem::ascending;
    query = std::exchange(first, false) ? query | tandem::order_by(field, direction)
                                        : query | tandem::then_by(field, direction);
  }
  return query;
}

Json with_id(Json document, const std::string& id) {
  if (document.emplace("id", id).first.value() == id) return document;
  throw Problem(422, "the id in the body differs from the one in the URL");
}

}  // namespace

Reply Documents::list(const Request& request) const {
  auto query = store_.query();
  int limit = 50;
  std::string cursor;
  for (const auto& [key, value] : request.target.query) {
    if (key == "limit") {
      limit = number_in(key, value, 1, 1000);
    } else if (key == "cursor") {
      cursor = value;
    } else if (key == "sort") {
      query = sorted(query, value);
    } else {
      query = query | tandem::where(filter(key, value));
    }
  }
  const auto page = query | tandem::page(static_cast<std::size_t>(limit), cursor);
  Json body{{"items", Json::array()}};
  for (const auto& document : page.items) body["items"].push_back(*document);
  if (!page.next.empty()) body["next"] = page.next;
  return {.body = std::move(body)};
}

Reply Documents::get(const Request& request) const {
  const auto document = store_.get(request.target.id);
  return {.status = request.is_cached(document.version()) ? 304 : 200, .document = document};
}

Reply Documents::post(const Request& request) const {
  const auto document = store_.add(request.object("application/json"));
  const auto id = document->at("id").get<std::string>();
  return {.status = 201,
          .document = document,
          .location = request.target.link(request.target.collection, id)};
}

Reply Documents::put(const Request& request) const {
  const auto document = store_.put(with_id(request.object("application/json"), request.target.id));
  // Checking after put() is safe: until the commit, version() is still the version that was read,
  // and an exception abandons the change.
  request.check_preconditions(document.version());
  return {.status = document.version().empty() ? 201 : 200, .document = document};
}

Reply Documents::patch(const Request& request) const {
  const auto document = store_.get(request.target.id);
  request.check_preconditions(document.version());
  auto patched = *document;
  patched.merge_patch(request.object("application/merge-patch+json"));
  return {.document = store_.put(with_id(std::move(patched), request.target.id))};
}

Reply Documents::remove(const Request& request) const {
  const auto document = store_.get(request.target.id);
  request.check_preconditions(document.version());
  store_.remove(document);
  return {.status = 204};
}

Reply StartRunbook::operator()(const Request& request) const {
  const auto runbook = runbooks_.get(request.target.id);
  request.check_preconditions(runbook.version());
  if (runbook->runs == std::numeric_limits<int>::max()) throw Problem(422, "\"runs\" is too large");
  runbook->runs += 1;
  const auto deployment = deployments_.add({.runbook = runbook->id, .run = runbook->runs});
  return {.status = 201,
          .body = {{"deployment", deployment->id}, {"run", deployment->run}},
          .location = request.target.link("deployments", deployment->id)};
}

Reply AddStep::operator()(const Request& request) const {
  const auto runbook = runbooks_.get(request.target.id);
  request.check_preconditions(runbook.version());
  runbook->steps.push_back(tandem::decode<Step>(request.object("application/json")));
  return {.body = tandem::encode(*runbook)};
}

}  // namespace example
