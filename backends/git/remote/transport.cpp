#include "backends/git/remote/transport.hpp"

#include "backends/git/local/local_refs.hpp"
#include "backends/git/remote/diagnosis.hpp"
#include "support/observe.hpp"
#include "support/os/files.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

ServerRequest fetch_request(std::vector<std::string> refspecs, Route route) {
  return {{"fetch", "--no-tags", "--no-prune", "--no-write-fetch-head", "--no-recurse-submodules",
           "--no-progress"},
          std::move(refspecs),
          route};
}

ServerRequest push_request(std::string option, std::string refspec) {
  return {{"push", "--porcelain", "--no-verify", "--no-follow-tags", "--no-signed",
           "--recurse-submodules=no", std::move(option)},
          {std::move(refspec)},
          Route::push};
}

/// Returns a unique ref name for one fetch to write its result to, so that concurrent fetches into
/// the same clone cannot overwrite that result.
std::string incoming_ref() { return "refs/incoming-" + token_text(random_token()); }

/// Whether the reply came from a real Git server with SHA-1 ids. Git's exit status is not enough,
/// because Git treats any web page as a repository with no refs.
bool is_usable(const ProtocolTrace& trace) { return trace.spoke_git && !trace.sha256; }

/// Returns the id that the server listed for the ref, or the null id if the ref was not listed.
/// Throws DamagedRef if the server listed the ref as damaged.
Oid advertised_id(const GitClient& client, const ServerReply& reply, const std::string& ref) {
  const auto found = reply.trace.refs.find(ref);
  if (found == reply.trace.refs.end()) return {};
  if (!found->second) {
    throw DamagedRef(concat(ref, " is damaged at ", client.url,
                            "; on the server, put the id of the right commit into its file"));
  }
  return found->second;
}

/// Runs a Git command that only lists refs, and throws if the server gives no usable list.
ServerReply ask_for_refs(const GitClient& client, const ServerRequest& request) {
  return observe(client.settings->listener, Activity::Kind::git, "list", [&] {
    auto reply = client.run(request);
    // A dry-run push fails on a server that has no refs, even though the list of refs is complete.
    // For a push, the complete list therefore counts as success.
    const bool is_push = request.command.front() == "push";
    const bool answered = is_push ? reply.trace.advertised_all : reply.git.succeeded;
    // A web page from a proxy in front of the server counts as an outage. Unlike a real refusal,
    // the page does not show that the account is read-only.
    if (is_push && reply.trace.is_web_page &&
        !reply.git.mentions({"Authentication failed", "could not read Username"})) {
      throw Unavailable(
          concat(client.url, " answers pushes with a web page: ", reply.git.summary()));
    }
    if (!answered || !is_usable(reply.trace)) client.fail(request, reply);
    return reply;
  });
}

}  // namespace

Oid fetch_source(const GitClient& client, const std::string& source, Route route) {
  const bool by_id = Oid::parse(source).has_value();
  bool must_search = false;
  const auto fetched = observe(client.settings->listener, Activity::Kind::git, "fetch", [&] {
    const auto ref = incoming_ref();
    const ScratchPath received(concat(client.folder, '/', ref));
    const PackWriteGuard writing(client.folder);
    auto request = fetch_request({concat('+', source, ':', ref)}, route);
    // If the requested ref does not exist, Git treats its name as an abbreviation and may fetch
    // another ref, such as refs/heads/<name>. Negative refspecs exclude those refs.
    for (const char* start : {"^refs/", "^refs/heads/", "^refs/tags/", "^refs/remotes/"}) {
      request.refs.push_back(start + source);
    }
    const auto reply = client.run(request);
    const auto& [git, trace] = reply;
    const auto id = Oid::parse(read_line(received.path()));
    // A fetch by id may leave no protocol trace, because Git does not contact the server if the
    // clone already holds all the objects.
    if (id && git.succeeded && (by_id || is_usable(trace))) {
      client.clone->record_tip(by_id ? "by id" : source, *id);
      return *id;
    }
    if (!is_usable(trace)) client.fail(request, reply);
    if (by_id && git.mentions({"not our ref", "unadvertised object", source + " not valid"})) {
      // Only Git's own server, with protocol version 2, serves any object by its id. Another server
      // may hold the commit and still refuse it, so its branches and tags must be searched.
      must_search = !trace.version_2 || !git.mentions({"not our ref"});
      return Oid{};
    }
    if (!by_id && !advertised_id(client, reply, source) &&
        (git.succeeded || git.mentions({"couldn't find remote ref " + source}))) {
      return Oid{};
    }
    if (!git.succeeded) client.fail(request, reply);
    if (git.mentions({"shallow roots"})) {
      throw UsageError(
          concat(client.url, " is a shallow clone; run `git fetch --unshallow` in it"));
    }
    throw CloneFailure(concat("the clone of ", client.url, " vanished during a fetch"));
  });
  if (!must_search) return fetched;
  const auto found = search_commits(client, source, route);
  return found.empty() ? Oid{} : found.front();
}

std::vector<Oid> search_commits(const GitClient& client, std::string_view digits, Route route) {
  return observe(client.settings->listener, Activity::Kind::git, "fetch", [&] {
    const auto ref = incoming_ref();
    const ScratchPath received(concat(client.folder, '/', ref));
    const PackWriteGuard writing(client.folder);
    const auto request = fetch_request(
        {concat("+refs/heads/*:", ref, "/heads/*"), concat("+refs/tags/*:", ref, "/tags/*")},
        route);
    const auto reply = client.run(request);
    // Some versions of Git fail without a message when the server has no refs, which is not an
    // error.
    const bool failed = !reply.git.succeeded &&
                        (!reply.trace.refs.empty() || reply.git.mentions({"fatal:", "error:"}));
    if (failed || !is_usable(reply.trace)) client.fail(request, reply);
    for (const auto& [name, id] : LocalRefs(client.folder, {}).list(ref + '/')) {
      client.clone->record_tip("refs" + name.substr(ref.size()), id);
    }
    const auto history =
        run_git({.arguments = {"--git-dir", client.folder, "rev-list", "--glob=" + ref},
                 .purpose = "the history of " + client.url},
                client.deadline);
    if (!history.succeeded) client.fail(request, {history, reply.trace});
    std::vector<Oid> found;
    for (const auto line : split(history.output, '\n')) {
      if (line.starts_with(digits)) found.push_back(Oid::parse(line).value());
    }
    return found;
  });
}

PushReply push_ref(const GitClient& client, const std::string& ref, const Oid& from,
                   const Oid& to) {
  using enum PushReply::Kind;
  return observe(client.settings->listener, Activity::Kind::git, "push", [&]() -> PushReply {
    auto request = push_request(concat("--force-with-lease=", ref, ':', from ? from.hex() : ""),
                                concat(to ? to.hex() : "", ':', ref));
    request.sends = to;
    auto reply = client.run(request);
    auto& [git, trace] = reply;
    std::string_view flag;
    std::string_view status;
    for (const auto line : split(git.output, '\n')) {
      if (const auto fields = split(line, '\t'); fields.size() >= 3 && fields[0].size() == 1) {
        flag = fields[0];
        status = fields[2];
      }
    }
    const bool accepted = !flag.empty() && flag != "!" && flag != "=";
    // The protocol trace is a file inside the clone, so the trace is missing if the clone was
    // removed during the push.
    if (accepted && (trace.spoke_git || !client.clone->is_intact(client.folder))) return {moved};
    if (!is_usable(trace)) client.fail(request, reply);
    const auto before = advertised_id(client, reply, ref);
    if (flag == "=") return {already_there, before};
    if (flag.empty() || status.starts_with("[remote failure]")) {
      // Over HTTP and git://, the final error message of the server's Git goes to the server's log
      // and never reaches the client.
      const bool hides_errors = trace.from_receive_pack || client.url.starts_with("git://");
      if (!hides_errors || !git.mentions({"unexpected disconnect while reading"}) ||
          diagnose(git.errors, trace).kind != Diagnosis::Kind::unexplained) {
        client.fail(request, reply);
      }
      client.check_clone(request, reply);
      return {unanswered, before, git.summary()};
    }
    const auto failure = diagnose_push(status, git.errors);
    if (failure == PushFailure::stale) return {stale, before};
    git.errors += concat(status, '\n');
    if (failure == PushFailure::temporary) {
      client.check_clone(request, reply);
      throw Unavailable(concat("cannot push to ", client.url, ": ", git.summary()));
    }
    return {failure == PushFailure::contended ? contended : refused, before, git.summary()};
  });
}

std::optional<Oid> read_push_side(const GitClient& client, const std::string& ref) {
  try {
    // The refspec matches no ref, so the push only reads the server's list of refs.
    const auto request = push_request("--dry-run", "refs/nothing/*:refs/nothing/*");
    return advertised_id(client, ask_for_refs(client, request), ref);
  } catch (const Rejected&) {            // NOLINT(bugprone-empty-catch)
  } catch (const UnexplainedFailure&) {  // NOLINT(bugprone-empty-catch)
  }
  // The server refused the dry-run push, which is taken to mean that the account is read-only.
  if (!client.has_two_routes()) return std::nullopt;
  try {
    return advertised_id(client, ask_for_refs(client, {{"ls-remote"}, {ref}, Route::push}), ref);
  } catch (const Rejected& refusal) {
    throw Unavailable(concat("fetches of ", ref, " go to a mirror that may lag, and the URL that ",
                             "takes pushes does not confirm its answer: ", refusal.what()));
  }
}

Listing list_refs(const GitClient& client, std::string_view prefix, Route route) {
  ServerRequest request{{"ls-remote", "--symref"}, {}, route};
  if (prefix.starts_with("refs/heads/")) request.command.emplace_back("--heads");
  if (prefix.starts_with("refs/tags/")) request.command.emplace_back("--tags");
  const auto reply = ask_for_refs(client, request);
  constexpr std::string_view symbolic = "ref: ";
  constexpr std::string_view peeled = "^{}";
  Listing listing;
  for (const auto line : split(reply.git.output, '\n')) {
    const auto tab = line.find('\t');
    const auto value = line.substr(0, tab);
    auto name = line.substr(tab + 1);
    if (!name.starts_with("refs/")) continue;
    if (value.starts_with(symbolic)) listing.targets.emplace(name, value.substr(symbolic.size()));
    // The line with an annotated tag's commit follows the tag's own line, and so overwrites it.
    if (name.ends_with(peeled)) name.remove_suffix(peeled.size());
    if (const auto id = Oid::parse(value)) listing.commits[std::string(name)] = *id;
  }
  return listing;
}

std::string read_default_branch(const GitClient& client) {
  constexpr std::string_view start = "refs/heads/";
  const auto head_target =
      ask_for_refs(client, {{"ls-remote", "--symref"}, {"HEAD"}}).trace.head_target;
  return head_target.starts_with(start) ? head_target.substr(start.size()) : "";
}

}  // namespace tandem::detail
