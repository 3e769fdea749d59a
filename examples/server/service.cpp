#include "service.hpp"

#include <array>
#include <chrono>
#include <concepts>
#include <memory>

#include "problems.hpp"
#include "releases.hpp"
#include "reviews.hpp"

namespace example {
namespace {

/// Holds one of a limited number of slots for requests or event streams, until it is destroyed.
class Place {
 public:
  explicit Place(std::atomic<int>& free) : free_(&free) {
    for (int seen = free; seen > 0;) {
      if (free.compare_exchange_weak(seen, seen - 1)) return;
    }
    throw Problem(503, "the server is at its limit, and nothing was changed");
  }
  Place(const Place&) = delete;
  Place& operator=(const Place&) = delete;
  ~Place() { ++*free_; }

 private:
  std::atomic<int>* free_;
};

template <std::copyable Owner>
Handler handler_of(Reply (Owner::*member)(const Request&) const, const Owner& owner) {
  return std::bind_front(member, owner);
}

/// The value of a request header. If the header is repeated, its values are joined into one list.
std::optional<std::string> header(const httplib::Request& http, const std::string& name) {
  std::optional<std::string> list;
  for (auto [line, end] = http.headers.equal_range(name); line != end; ++line) {
    list = list ? *list + ',' + line->second : line->second;
  }
  return list;
}

void send_reply(const Reply& reply, httplib::Response& response) {
  response.status = reply.status;
  if (!reply.location.empty()) response.set_header("Location", reply.location);
  if (reply.document) response.set_header("ETag", '"' + reply.document.version() + '"');
  if (reply.status == 204 || reply.status == 304) return;
  response.set_content(json_text(reply.document ? *reply.document : reply.body),
                       "application/json");
}

std::string event_text(const std::optional<tandem::WatchEvent>& event) {
  // Send a keep-alive comment, because only a failed write reveals that the client has gone.
  if (!event) return ": still here\n\n";
  std::string text = event->baseline ? "event: baseline\ndata: {}\n\n" : "";
  for (const auto& change : event->changes) {
    constexpr std::array kinds{"added", "modified", "removed"};
    const Json data{{"collection", change.collection},
                    {"id", change.id},
                    {"kind", kinds.at(static_cast<std::size_t>(change.kind))}};
    text += "event: change\ndata: " + json_text(data) + '\n';
  }
  return text;
}

}  // namespace

Service::Service(const tandem::Storage& storage, int limit, std::stop_token stop)
    : storage_(&storage), stop_(std::move(stop)), free_requests_(limit), free_streams_(limit) {
  for (const std::string name : {"runbooks", "deployments", "processes", "variables"}) {
    const Documents documents(storage.store<Json>(name));
    routes_[name] = {{"GET", handler_of(&Documents::list, documents)},
                     {"POST", handler_of(&Documents::post, documents)}};
    routes_[name + "/{id}"] = {{"GET", handler_of(&Documents::get, documents)},
                               {"PUT", handler_of(&Documents::put, documents)},
                               {"PATCH", handler_of(&Documents::patch, documents)},
                               {"DELETE", handler_of(&Documents::remove, documents)}};
  }
  for (const std::string name : {"releases", "audit"}) {
    const Documents documents(storage.store<Json>(name));
    routes_[name]["GET"] = handler_of(&Documents::list, documents);
    routes_[name + "/{id}"]["GET"] = handler_of(&Documents::get, documents);
  }

  const Releases releases(storage.store<Process>(), storage.store<Release>(),
                          storage.store<Deployment>(), storage.branches());
  routes_["processes/{id}/releases"]["POST"] = handler_of(&Releases::create, releases);
  routes_["releases/{id}/deploy"]["POST"] = handler_of(&Releases::deploy, releases);
  routes_["deployments/{id}/approve"]["POST"] = handler_of(&Releases::approve, releases);
  routes_["variables/{id}/secret"]["PUT"] = SetSecret(storage.store<Variable>());

  const Reviews reviews(storage.branches());
  routes_["branches"]["GET"] = handler_of(&Reviews::list, reviews);
  routes_["branches/{id}"]["PUT"] = handler_of(&Reviews::create, reviews);
  routes_["branches/{id}/diff"]["GET"] = handler_of(&Reviews::diff, reviews);
  routes_["branches/{id}/merge"]["POST"] = handler_of(&Reviews::merge, reviews);

  routes_["runbooks/{id}/start"]["POST"] =
      StartRunbook(storage.store<Runbook>(), storage.store<Deployment>());
  routes_["runbooks/{id}/steps"]["POST"] = AddStep(storage.store<Runbook>());
  // An event stream lasts longer than any unit of work, so its route has no handler.
  routes_["events"]["GET"] = nullptr;
}

Reply Service::in_unit(const Handler& handler, const Request& request) const {
  const auto pushed = storage_->scope().push(request.target.path);
  return storage_->executor().run([&] { return handler(request); }, {.stop = stop_});
}

void Service::serve(const httplib::Request& http, std::string body, httplib::Response& response) {
  try {
    dispatch(http, std::move(body), response);
  } catch (const std::exception&) {
    send_failure(http, response, std::current_exception());
  }
}

void Service::dispatch(const httplib::Request& http, std::string body,
                       httplib::Response& response) {
  const Place place(free_requests_);
  const Request request{Target::parse(http.target), http.get_header_value("Content-Type"),
                        header(http, "If-Match"), header(http, "If-None-Match"), std::move(body)};
  const auto route = routes_.find(request.target.route);
  if (route == routes_.end()) {
    throw Problem(404, "there is no such route; in a ref or an id, write a slash as %2F");
  }
  const auto handler = route->second.find(http.method == "HEAD" ? "GET" : http.method);
  if (handler == route->second.end()) {
    std::string allowed = route->second.contains("GET") ? "HEAD" : "";
    for (const auto& each : route->second) allowed += (allowed.empty() ? "" : ", ") + each.first;
    response.set_header("Allow", allowed);
    throw Problem(405, "this route takes " + allowed);
  }
  if (handler->second) {
    send_reply(in_unit(handler->second, request), response);
  } else {
    stream_events(request.target, response);
  }
}

void Service::stream_events(const Target& target, httplib::Response& response) {
  tandem::WatchOptions options{.path = target.path};
  for (const auto& [key, value] : target.query) {
    if (key != "collection" && key != "id")
      throw Problem(400, "filter events by collection and id");
    (key == "id" ? options.id : options.collection) = value;
  }
  auto place = std::make_shared<Place>(free_streams_);
  auto watcher = std::make_shared<tandem::Watcher>(storage_->watch(options));
  response.status = 200;
  response.set_header("Cache-Control", "no-store");
  response.set_chunked_content_provider(
      "text/event-stream", [this, place, watcher](std::size_t, httplib::DataSink& sink) {
        try {
          const auto text = event_text(watcher->next(std::chrono::seconds(5), stop_));
          return !stop_.stop_requested() && sink.write(text.data(), text.size());
        } catch (const tandem::Error&) {
          // The HTTP status has been sent already, so just close the stream. The client reconnects,
          // and then gets a baseline event or the error.
          return false;
        }
      });
}

}  // namespace example
