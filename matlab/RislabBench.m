classdef RislabBench < handle
  % The bench of a running "rislab run", from MATLAB or GNU Octave. Nobody else drives it until close.
  % Requests go through curl, since Octave's webwrite cannot send JSON. docs/library.md explains each call.
  %
  %   bench = RislabBench('http://127.0.0.1:8750');
  %   burst = bench.measure();
  %   disp(burst.fix.position)
  %   bench.close();

  properties (SetAccess = private)
    testbed
    lossDb  % for each panel, the gain that the last measure lost by rounding its profiles to states
  end

  properties (Access = private)
    url
    headers = {};
  end

  methods
    function bench = RislabBench(url, token)
      if nargin < 1, url = 'http://127.0.0.1:8750'; end
      if nargin < 2, token = getenv('RISLAB_TOKEN'); end
      bench.url = regexprep(char(url), '/$', '');
      if ~isempty(token), bench.headers = {['Authorization: Bearer ' char(token)]}; end
      claim = bench.post('claim', struct());
      bench.headers{end + 1} = ['Rislab-Driver: ' claim.driver];
      bench.testbed = claim.testbed;
    end

    function powerDb = show(bench, varargin)
      % Holds nx x nz state numbers, counted from 0, on each panel. Returns each receiver's power in decibels.
      answer = bench.post('show', struct('patterns', {encodeEach(varargin, 2)}));
      powerDb = [answer.readings.powerDb];
    end

    function bursts = measure(bench, varargin)
      % One burst for each receiver, under the testbed's codebook or one of T x nx x nz for each panel.
      % Integers are state numbers, and complex numbers are rounded to the board's states.
      body = struct();
      if nargin > 1, body.codebooks = encodeEach(varargin, 3); end
      answer = bench.post('measure', body);
      bench.lossDb = answer.lossDb;
      bursts = cellfun(@decodeResult, listOf(answer.results), 'UniformOutput', false);
      bursts = [bursts{:}];
    end

    function [fix, paths] = locate(bench, burst)
      % The daemon's fix for a burst, and the paths that rislab finds in it, as a cell array.
      answer = bench.post('locate', struct('burst', encodeBurst(burst), 'paths', nargout > 1));
      fix = answer.fix;
      if nargout > 1, paths = listOf(answer.paths); end
    end

    function move(bench, position)
      % Moves the simulated receiver.
      bench.post('move', struct('position', position));
    end

    function record(bench, name)
      % Saves each burst in captures/NAME under the daemon's working folder. With no name, it stops.
      if nargin > 1, body = struct('name', name); else, body = struct('on', false); end
      bench.post('record', body);
    end

    function close(bench)
      bench.post('release', struct());
    end
  end

  methods (Access = private)
    function answer = post(bench, control, body)
      % Everything goes to curl in files, which keeps the token out of the process list.
      stem = strrep(tempname(), '\', '/');
      [sent, got, settings] = deal([stem '.sent'], [stem '.got'], [stem '.curl']);
      writeText(sent, jsonencode(body));
      writeText(got, '');
      lines = [{'url', [bench.url '/api/' control]; 'data-binary', ['@' sent]; 'output', got; 'noproxy', '*'}
               repmat({'header'}, numel(bench.headers), 1), bench.headers(:)]';
      lines(2, :) = regexprep(lines(2, :), '(["\\])', '\\$1');
      writeText(settings, sprintf('%s = "%s"\n', lines{:}));
      tidy = onCleanup(@() cellfun(@delete, {sent, got, settings}));
      [failed, said] = system(['curl --silent --show-error --config "' settings '" 2>&1']);
      if failed, error('rislab:unreachable', '%s Check that "rislab run" serves %s.', strtrim(said), bench.url); end
      answer = jsondecode(fileread(got));
      if ~answer.ok, error('rislab:refused', '%s', answer.error); end
    end
  end
end

function writeText(path, text)
  file = fopen(path, 'w');
  fwrite(file, unicode2native(text, 'UTF-8'));
  fclose(file);
end

function list = listOf(items)
  % jsondecode gives a struct array where all items have the same fields, and else a cell array.
  if iscell(items), list = items(:)'; else, list = num2cell(items(:)'); end
end

function wire = encodeArray(array, axes)
  values = reshape(permute(array, axes:-1:1), 1, []);
  if isinteger(array) || islogical(array)
    if any(values < 0 | values > 255), error('rislab:states', 'State numbers run from 0 to at most 255.'); end
    [dtype, bytes] = deal('uint8', uint8(values));
  else
    [dtype, bytes] = deal('complex64', typecast(reshape(single([real(values); imag(values)]), 1, []), 'uint8'));
  end
  wire = struct('dtype', dtype, 'shape', size(array, 1:axes), 'data', matlab.net.base64encode(bytes));
end

function array = decodeArray(wire)
  values = reshape(uint8(matlab.net.base64decode(wire.data)), 1, []);
  if strcmp(wire.dtype, 'complex64')
    pairs = typecast(values, 'single');
    values = complex(pairs(1:2:end), pairs(2:2:end));
  end
  array = permute(reshape(values, flip(wire.shape(:)')), numel(wire.shape):-1:1);
end

function list = encodeEach(codebooks, axes)
  list = cell(size(codebooks));
  for k = 1:numel(codebooks)
    if isfloat(codebooks{k}) && isreal(codebooks{k})
      error('rislab:codebook', 'Give state numbers as uint8(states), or reflections as complex(profiles).');
    end
    if isfloat(codebooks{k}), kind = 'profiles'; else, kind = 'states'; end
    list{k} = struct(kind, encodeArray(codebooks{k}, axes));
  end
end

function burst = decodeResult(result)
  wire = result.burst;
  codebooks = listOf(wire.codebooks);
  burst = struct('fix', result.fix, 'track', result.track, 'sync', 'confirmed', 'segments', []);
  if isfield(wire, 'sync'), burst.sync = wire.sync; end
  for each = listOf(wire.segments)
    hop = each{1};
    segment = struct('carrierHz', hop.carrierHz, 'y', decodeArray(hop.y), 'columnTimesS', []);
    shown = codebooks(hop.codebooks + 1);
    segment.profiles = cellfun(@(one) decodeArray(one.profiles), shown, 'UniformOutput', false);
    segment.states = cell(size(shown));
    for panel = find(cellfun(@(one) isfield(one, 'states'), shown))
      segment.states{panel} = decodeArray(shown{panel}.states);
    end
    if isfield(hop, 'columnTimesS'), segment.columnTimesS = hop.columnTimesS; end
    burst.segments = [burst.segments, segment];
  end
end

function wire = encodeBurst(burst)
  wire = struct('sync', burst.sync, 'codebooks', {{}}, 'segments', {{}});
  for segment = burst.segments
    shown = segment.states;
    unknown = cellfun(@isempty, shown);
    shown(unknown) = cellfun(@complex, segment.profiles(unknown), 'UniformOutput', false);
    hop = struct('carrierHz', segment.carrierHz, 'y', encodeArray(segment.y, 2));
    hop.codebooks = num2cell(numel(wire.codebooks) + (0:numel(shown) - 1));
    if ~isempty(segment.columnTimesS), hop.columnTimesS = segment.columnTimesS; end
    wire.codebooks = [wire.codebooks, encodeEach(shown, 3)];
    wire.segments{end + 1} = hop;
  end
end
