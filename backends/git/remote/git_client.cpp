#include "backends/git/remote/git_client.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "backends/git/location.hpp"
#include "backends/git/remote/diagnosis.hpp"
#include "backends/git/remote/salvage.hpp"
#include "support/os/files.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Returns the HTTP origins that may receive a URL's credentials: the URL's own origin, and the
/// same host over https.
std::vector<std::string> trusted_origins(std::string_view url) {
  constexpr std::string_view plain = "http://";
  const auto origin = http_origin(url);
  if (origin.empty()) return {};
  if (!origin.starts_with(plain)) return {origin};
  return {origin, "https://" + origin.substr(plain.size())};
}

/// Gives Git the credentials through a credential helper for these origins only, so that a redirect
/// or a rewritten URL cannot receive them. The helper replaces the user's own helpers, so that none
/// of those stores the password.
void supply_credentials(GitCommand& command, const std::vector<std::string>& origins,
                        const Credentials& given) {
  if (has_control_character(given.username) || has_control_character(given.password)) {
    throw UsageError(concat("the credentials for ", origins.front(),
                            " hold a control character; look for a line ending left on a token"));
  }
  for (const auto& origin : origins) {
    const auto key = concat("credential.", origin, ".helper=");
    command.arguments.insert(
        command.arguments.end(),
        {"-c", key, "-c",
         concat(key, R"(!f() { test "$1" != get || printf 'username=%s\npassword=%s\n' )",
                R"("$TANDEM_GIT_USERNAME" "$TANDEM_GIT_PASSWORD"; }; f)")});
  }
  command.environment.push_back("TANDEM_GIT_USERNAME=" + given.username);
  command.environment.push_back("TANDEM_GIT_PASSWORD=" + given.password);
}

/// Whether Git's messages suggest a damaged clone, which makes a slow `git fsck` worth running. The
/// messages alone prove nothing, because a server reports damage to its own repository in the same
/// words.
bool hints_at_damage(const GitOutcome& outcome) {
  return outcome.mentions({"corrupt",
                           "object type",
                           "hash mismatch",
                           "loose object",
                           "is empty",
                           "bad object",
                           "bad tree object",
                           "unable to read",
                           "inflate:",
                           "unable to unpack",
                           "does not match index",
                           "too small",
                           "packed-refs",
                           "missing blob",
                           "missing tree",
                           "necessary objects",
                           "unresolved delta",
                           "failed to read delta",
                           "unable to parse",
                           "nonexistent object",
                           "SHA1 COLLISION",
                           "cannot read existing object",
                           "Failed to traverse parents"});
}

/// Returns the remote's URL for each route, as Git's configuration rewrites it. Either URL may hold
/// a secret. Does not use the network.
std::map<Route, std::string> rewritten_urls(const GitClient& client) {
  constexpr std::string_view start = "tandem-probe\t";
  const auto outcome = run_git({.arguments = {"--git-dir", client.folder, "remote", "-v"},
                                .purpose = "the configuration of " + client.url,
                                .secret_settings = {{"remote.tandem-probe.url", client.url}}},
                               client.deadline);
  std::map<Route, std::string> urls{{Route::fetch, client.url}, {Route::push, client.url}};
  for (const auto line : split(outcome.output, '\n')) {
    if (!line.starts_with(start)) continue;
    const auto url = line.substr(start.size(), line.rfind(' ') - start.size());
    if (line.ends_with(" (fetch)")) urls[Route::fetch] = url;
    if (line.ends_with(" (push)")) urls[Route::push] = url;
  }
  return urls;
}

std::string failure_message(std::string_view url, const ServerRequest& request,
                            std::string_view cause) {
  const auto& name = request.command.front();
  const auto* action = name == "fetch"  ? "fetch from"
                       : name == "push" ? "push to"
                                        : "list the refs of";
  return concat("cannot ", action, ' ', url, ": ", cause);
}

/// If a request was redirected or rewritten to a host that does not get the application's
/// credentials, returns an explanation to append to the error message. Otherwise returns "".
std::string withheld_credentials(const GitClient& client, const ServerRequest& request,
                                 const ServerReply& reply) {
  const auto origins = trusted_origins(client.url);
  if (origins.empty() ? !client.settings->credentials : reply.git.secret.empty()) return {};
  auto reached = http_origin(reply.trace.redirect);
  const auto* sender = reached.empty() ? "Git's configuration rewrites" : "the server redirects";
  if (reached.empty()) reached = http_origin(rewritten_urls(client).at(request.route));
  if (reached.empty() || std::ranges::count(origins, reached) != 0) return {};
  return concat("; the credentials were withheld from ", reached, ", to which ", sender,
                " the URL; make that the repository's location, or give Git a credential helper "
                "for it");
}

}  // namespace

bool GitClient::has_two_routes() const {
  const auto urls = rewritten_urls(*this);
  return urls.at(Route::fetch) != urls.at(Route::push);
}

ServerReply GitClient::run(const ServerRequest& request) const {
  const ScratchPath packets(concat(folder, "/tmp_trace_", token_text(random_token())));
  const auto origins = trusted_origins(url);
  // GIT_REF_PARANOIA makes the server side of a file:// URL list a damaged ref instead of hiding
  // it. The variable is off for commands that walk history, which would otherwise fail on a ref in
  // the clone that a concurrent fetch is removing.
  const bool walks = request.command.front() == "fetch" || request.sends;
  GitCommand command{.arguments = {"--git-dir", folder},
                     .environment = {concat("GIT_REF_PARANOIA=", walks ? '0' : '1'),
                                     "GIT_TRACE_BARE=1", "GIT_TRACE_PACKET=" + packets.path()},
                     .purpose = url,
                     .traces_http = !origins.empty()};
  // Only version 2 of Git's protocol reports symbolic refs and a HEAD with no commit. Git falls
  // back to an older version if the server lacks version 2.
  for (const char* setting : {"protocol.version=2", "fetch.writeCommitGraph=false",
                              "fetch.output=full", "push.negotiate=false"}) {
    command.arguments.insert(command.arguments.end(), {"-c", setting});
  }
  std::optional<Credentials> credentials;
  if (!origins.empty() && settings->credentials) credentials = settings->credentials(url);
  if (credentials) supply_credentials(command, origins, *credentials);

  auto address = url;
  if (request.route == Route::push && request.command.front() != "push") {
    // If Git were given the push URL directly, its configuration could rewrite that URL to the
    // mirror's. Git rewrites a URL only once, so pass an alias that is rewritten to the push URL.
    address = "tandem-push-url:";
    command.secret_settings.emplace_back(
        concat("url.", rewritten_urls(*this).at(Route::push), ".insteadOf"), address);
  }
  auto& arguments = command.arguments;
  arguments.insert(arguments.end(), request.command.begin(), request.command.end());
  arguments.insert(arguments.end(), {"--", address});
  arguments.insert(arguments.end(), request.refs.begin(), request.refs.end());

  auto outcome = run_git(command, deadline);
  if (credentials) outcome.secret = credentials->password;
  auto trace = ProtocolTrace::parse(read_file(packets.path()).value_or(""), outcome.http_trace);
  return {std::move(outcome), std::move(trace)};
}

void GitClient::check_clone(const ServerRequest& request, const ServerReply& reply) const {
  if (clone->is_intact(folder)) {
    // No list has all of Git's words for damage. So the clone is also checked when a server that
    // answered is not known to be at fault.
    const bool is_suspect =
        hints_at_damage(reply.git) ||
        (reply.trace.spoke_git && reply.git.mentions({"fatal:"}) &&
         diagnose(reply.git.errors, reply.trace).kind == Diagnosis::Kind::unexplained);
    if (!is_suspect || passes_fsck(folder, request.sends, deadline)) return;
    clone->rebuild(folder, deadline);
  }
  throw CloneFailure(failure_message(url, request, reply.git.summary()));
}

void GitClient::fail(const ServerRequest& request, const ServerReply& reply) const {
  using enum Diagnosis::Kind;
  if (reply.trace.sha256) {
    throw Rejected(failure_message(
        url, request, "it uses SHA-256 ids; make a repository with --object-format=sha1"));
  }
  check_clone(request, reply);
  auto [kind, advice] = diagnose(reply.git.errors, reply.trace);
  const auto address = [&] { return rewritten_urls(*this).at(request.route); };
  auto message = failure_message(url, request, reply.git.summary());
  if (kind == unexplained && !http_origin(address()).empty() && !reply.trace.spoke_git) {
    throw Unavailable(failure_message(
        url, request,
        concat("the answer is not in Git's smart protocol, and may be a maintenance or "
               "sign-in page",
               reply.git.errors.empty() ? "" : ": " + reply.git.summary())));
  }
  if (kind == unexplained && !reply.trace.spoke_git && gives_reason(reply.git.errors))
    throw UnexplainedFailure(message);
  if (kind == no_such_path) {
    // A repository on this machine that existed earlier may be on a disk that is not mounted at the
    // moment. As for a local repository, that failure counts as temporary.
    const auto path = address();
    const bool on_this_machine = path.starts_with("file://") || !is_remote_location(path);
    if (on_this_machine && (request.route == Route::push || clone->has_tips())) kind = temporary;
  }
  if (kind == temporary || kind == unexplained) throw Unavailable(message);
  if (!advice.empty()) message += concat("; ", advice);
  throw Rejected(message + withheld_credentials(*this, request, reply));
}

}  // namespace tandem::detail
