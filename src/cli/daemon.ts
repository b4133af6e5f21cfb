export { type DaemonRequest, type OpenDaemon, withDaemon } from "../daemon/open.js";
