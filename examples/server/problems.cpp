#include "problems.hpp"

#include <iostream>
#include <map>
#include <tandem/errors.hpp>

#include "request.hpp"

namespace example {
namespace {

const std::map<int, const char*> titles{{400, "Bad Request"},
                                        {403, "Forbidden"},
                                        {404, "Not Found"},
                                        {405, "Method Not Allowed"},
                                        {409, "Conflict"},
                                        {412, "Precondition Failed"},
                                        {413, "Content Too Large"},
                                        {414, "URI Too Long"},
                                        {415, "Unsupported Media Type"},
                                        {422, "Unprocessable Content"},
                                        {500, "Internal Server Error"},
                                        {503, "Service Unavailable"}};

template <class... Kinds>
bool is_one_of(const std::exception& error) {
  return (... || (dynamic_cast<const Kinds*>(&error) != nullptr));
}

int status_of(const std::exception& error) {
  using namespace tandem;
  if (const auto* problem = dynamic_cast<const Problem*>(&error)) return problem->status;
  // An InvalidDocument that names a file is about a broken stored file (500). Otherwise it is about
  // the request's body (422).
  if (const auto* invalid = dynamic_cast<const InvalidDocument*>(&error)) {
    return invalid->location().file.empty() ? 422 : 500;
  }
  if (is_one_of<UsageError>(error)) return 400;
  if (is_one_of<Rejected>(error)) return 403;
  if (is_one_of<NotFound>(error)) return 404;
  if (is_one_of<AlreadyExists, ExcessiveContention>(error)) return 409;
  if (is_one_of<ConstraintViolation>(error)) return 422;
  if (is_one_of<Unavailable, Cancelled>(error)) return 503;
  return 500;
}

/// What a form needs in order to mark its fields.
nlohmann::json violations_in(const std::exception& error) {
  const auto* broken = dynamic_cast<const tandem::ConstraintViolation*>(&error);
  if (broken == nullptr) return nlohmann::json::object();
  auto all = nlohmann::json::array();
  for (const auto& each : broken->violations()) {
    all.push_back({{"rule", each.rule},
                   {"collection", each.collection},
                   {"id", each.id},
                   {"fields", each.fields}});
    if (each.other)
      all.back()["other"] = {{"collection", each.other->collection}, {"id", each.other->id}};
  }
  return {{"violations", all}};
}

}  // namespace

std::string json_text(const nlohmann::json& value) {
  return value.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
}

void send_problem(const httplib::Request& request, httplib::Response& response, int status,
                  const std::string& detail, nlohmann::json body) {
  body.update({{"status", status}, {"detail", detail}, {"instance", request.target}});
  if (titles.contains(status)) body["title"] = titles.at(status);
  response.status = status;
  if (status == 503) response.set_header("Retry-After", "1");
  response.set_content(json_text(body), "application/problem+json");
}

void send_failure(const httplib::Request& request, httplib::Response& response,
                  const std::exception_ptr& failure) try {
  std::rethrow_exception(failure);
} catch (const std::exception& error) {
  const int status = status_of(error);
  if (status < 500 || is_one_of<Problem>(error)) {
    send_problem(request, response, status, error.what(), violations_in(error));
    return;
  }
  std::cerr << json_text({{"status", status}, {"target", request.target}, {"error", error.what()}});
  send_problem(request, response, status,
               is_one_of<tandem::OutcomeUnknown>(error)
                   ? "the change may have been made; look before you repeat it"
               : status == 503 ? "the store is busy or out of reach, and nothing was changed"
                               : "the server's log has the cause");
}

}  // namespace example
